"""The limits as docs/limits.md states them, counted afresh. Nothing here calls fastgraph.

A timetable is a list of departures for each route of a `Case`, whose lines share no buses.
"""

from itertools import groupby, pairwise
from math import ceil, inf
from statistics import mean, median
from typing import NamedTuple

import numpy as np

from support import reference
from support.feeds import clock

EASY_S = {60 * minutes for minutes in (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60, 120)}
#: Each budget of time, and its field of `Costs`.
TIMES = {"hours": "moving_s", "platform_hours": "platform_s"}


class Job(NamedTuple):
    """One day type of a request. `rules` are by the names of `optimize`'s arguments."""

    case: object
    rules: dict
    #: The starting plan, and its fixed departures; or today's timetable, and none.
    origin: list
    marked: list
    #: Rows of (route, departure, route, departure): a change from one's last stop to another's first.
    transfers: list

    @property
    def has_budget(self):
        return bool(self.rules.keys() & {"buses", *TIMES})

    @property
    def keeps_today(self):
        return not self.rules.get("free")

    @property
    def weighs_waits(self):
        return self.keeps_today or "prefer" in self.rules or "capacity" in self.rules

    @property
    def period(self):
        return self.rules.get("between", (0, inf))

    def is_fixed(self, route):
        line, times, (begins, ends) = (
            self.case.routes[route].line_id,
            self.origin[route],
            self.period,
        )
        return line not in self.rules.get("lines", [line]) or times[-1] < begins or ends < times[0]

    def count(self, route):
        if self.is_fixed(route):
            return len(self.origin[route])
        is_free = self.has_budget or "total_departures" in self.rules
        return self.rules.get("departures", None if is_free else len(self.origin[route]))

    def costs(self, timetable):
        return reference.costs(self.case, timetable, self.rules.get("layover_s", 300))


def at(time):
    return f" at {clock(time).removesuffix(':00')}"


def route_checks(job, route, times):
    """Rows of (limit, scope, asked, actual, kept). Of the gaps that are kept, all are given."""
    where, old, (begins, ends) = f"route {job.case.routes[route].id}", job.origin[route], job.period
    changes = sorted({*old} ^ {*times})
    if job.is_fixed(route):
        yield (
            "departures",
            f"{where}{at(changes[0]) if changes else ''}: changes to a fixed route",
            0,
            len(changes),
            not changes,
        )
        yield from long_gaps(job, route, times) if old != job.case.today[route] else ()
        return
    if (count := job.count(route)) is None:
        floor = job.rules.get("min_departures", 1)
        yield "departures", f"{where}: at least", floor, len(times), len(times) >= floor
    else:
        yield "departures", where, count, len(times), len(times) == count
    span, actual = window(job, route), times[:1] + times[-1:]
    if job.weighs_waits or job.marked[route]:
        yield "span", where, span, actual, span == actual
    else:
        yield "span", f"{where}: within", span, actual, all(span[0] <= t <= span[1] for t in times)
    if "between" in job.rules:
        outside = [time for time in changes if not begins <= time <= ends]
        yield (
            "departures",
            f"{where}{at(outside[0]) if outside else ''}: changes outside the period",
            0,
            len(outside),
            not outside,
        )
    if marked := job.marked[route]:
        lost = [time for time in marked if time not in times]
        yield (
            "departures",
            f"{where}{at(lost[0]) if lost else ''}: fixed trips",
            len(marked),
            len(marked) - len(lost),
            not lost,
        )
    yield from long_gaps(job, route, times)
    gaps = [(a, b - a) for a, b in pairwise(times) if b >= begins and a <= ends]
    if least := job.rules.get("min_gap_s"):
        yield from (("min_gap", where + at(time), least, gap, gap >= least) for time, gap in gaps)
    if job.rules.get("clock_face"):
        runs = [(gap, len(list(run))) for gap, run in groupby(gap for _, gap in gaps)]
        odd = sum(length > 1 and gap not in EASY_S for gap, length in runs)
        yield "clock_face", f"{where}: periods", 6, len(runs), len(runs) <= 6
        yield "clock_face", f"{where}: odd headways", 0, odd, not odd


def window(job, route):
    times = job.origin[route]
    if not (job.weighs_waits or job.marked[route] or "between" in job.rules):
        times = times + job.case.today[route]
    return [min(times), max(times)]


def long_gaps(job, route, times):
    where, today, (begins, ends) = (
        f"route {job.case.routes[route].id}",
        job.case.today[route],
        job.period,
    )
    asked, (first, last) = job.rules.get("max_gap_s"), window(job, route)
    for a, b in pairwise(times):
        measure = ""
        if asked and not job.is_fixed(route):
            most = asked if b >= begins and a <= ends else None
        elif not job.weighs_waits or first == last:
            most = None
        elif not job.keeps_today:
            most = max(3600, asked or 0)
        else:
            floor = max(
                1800 * (job.has_budget and (job.count(route) is None or job.is_fixed(route))),
                asked or 0,
            )
            stretch = (
                (last - first)
                / (today[-1] - today[0])
                * (len(today) - 1)
                / max(expected_count(job, route) - 1, 1)
            )
            usual = headway(today, b - headway(today, b) / 2) * max(stretch, 1)
            most = usual + min(usual / 2, 600)
            most = max(min(most, 1799) if usual < 1740 else most, floor)
            if job.rules.get("clock_face"):
                most = max(most, min(each for each in EASY_S if each >= usual))
            if today[0] < b <= today[-1]:
                most = max(most, b - max(time for time in today if time < b))
            most, measure = int(most + 1e-6), ": floor of service" * (floor == 1800)
        if most is not None:
            yield "max_gap", where + at(a) + measure, most, b - a, b - a <= most


def expected_count(job, route):
    counts, today = [job.count(each) for each in range(len(job.origin))], job.case.today
    if counts[route] is not None or "total_departures" not in job.rules:
        return counts[route] or len(today[route])
    left = job.rules["total_departures"] - sum(count or 0 for count in counts)
    return (
        len(today[route])
        * max(left, 1)
        / sum(len(t) for t, n in zip(today, counts, strict=True) if n is None)
    )


def headway(today, time):
    """The mean of the five gaps around a time, in which a hole counts as three usual gaps at most."""
    gaps, means = reference.gaps(today), []
    for number in range(len(gaps)):
        around = gaps[max(number - 2, 0) : number + 3]
        means.append(mean(min(gap, 3 * median(around)) for gap in around))
    return float(np.interp(time, [(a + b) / 2 for a, b in pairwise(today)], means))


def amount(text, today):
    if text[0].isdigit():
        return float(text)
    return (
        today
        if text == "today"
        else today * (1 + float(text[:-1]) / 100)
        if "%" in text
        else today + float(text)
    )


def budget(job, fewest):
    """The network's vehicles or None, and the seconds of each limit on time."""
    rules, old = job.rules, job.costs(job.case.today)
    vehicles = old.vehicles if job.keeps_today and job.has_budget else None
    if "buses" in rules:
        vehicles = (
            fewest if rules["buses"] == "fewest" else round(amount(rules["buses"], old.vehicles))
        )
    if asked := rules.keys() & TIMES.keys():
        return vehicles, {k: 3600 * amount(rules[k], getattr(old, TIMES[k]) / 3600) for k in asked}
    if rules.get("buses") == "fewest" or (job.keeps_today and vehicles is None):
        return vehicles, {"platform_hours": old.platform_s}
    if not job.keeps_today:
        return vehicles, {}
    lines = {route.line_id for n, route in enumerate(job.case.routes) if not job.is_fixed(n)}
    own = job.costs(
        [
            times * (r.line_id in lines)
            for r, times in zip(job.case.routes, job.case.today, strict=True)
        ]
    )
    more_s = own.platform_s * (vehicles - old.vehicles) / max(own.vehicles, 1)
    return vehicles, {"platform_hours": old.platform_s + more_s}


def cost_checks(job, costs, trips, fewest=None):
    (vehicles, times), old = budget(job, fewest), job.costs(job.case.today)
    if total := job.rules.get("total_departures"):
        yield "departures", "network: total", total, trips, trips == total
    if vehicles is not None:
        yield "vehicles", "network", vehicles, costs.vehicles, costs.vehicles <= vehicles
    elif job.keeps_today:
        for line, most in old.by_line.items():
            yield (
                "vehicles",
                f"line {line}",
                most,
                costs.by_line.get(line, 0),
                costs.by_line.get(line, 0) <= most,
            )
    for limit, most_s in times.items():
        is_scaled = limit not in job.rules and most_s != old.platform_s
        most, actual = int(most_s + 1e-3), getattr(costs, TIMES[limit])
        scope = "network" + ": in step with the vehicles" * is_scaled
        yield limit, scope, round(most / 3600, 4), round(actual / 3600, 4), actual <= most


def rider_checks(job, timetable, fewest):
    case, (vehicles, times), old = job.case, budget(job, fewest), job.costs(job.case.today)
    gets_enough = (
        job.keeps_today
        and (vehicles is None or vehicles >= old.vehicles)
        and all(most_s + 1e-3 >= getattr(old, TIMES[key]) for key, most_s in times.items())
        and job.rules.get("total_departures", inf) >= sum(map(len, case.today))
        and all(
            (job.count(route) or inf) >= len(today)
            and window(job, route)[0] <= today[0]
            and today[-1] <= window(job, route)[1]
            for route, today in enumerate(case.today)
        )
    )
    if gets_enough or job.rules.get("buses") == "fewest":
        was, now = (waits(case, each) for each in (case.today, timetable))
        yield (
            "riders",
            "network: served",
            was["served"],
            now["served"],
            now["served"] >= was["served"],
        )
        for measure in ("mean_wait_s", "p90_wait_s", "stranded"):
            if was[measure] is not None:
                yield (
                    "riders",
                    f"network: {measure}",
                    was[measure],
                    now[measure] or 0,
                    (now[measure] or 0) <= was[measure],
                )
    if capacity := job.rules.get("capacity"):
        # The fullest bus holds as many as the smallest one that leaves nobody behind.
        sizes = range(len(case.riders) + 1)
        most = next(
            n
            for n in sizes
            if not any(full for _, full in reference.waits_with_capacity(case, timetable, n))
        )
        yield "capacity", "network", capacity, most, most <= capacity


def waits(case, timetable):
    every = reference.waits(case, timetable)
    carried = sorted(wait for wait in every if wait is not None)
    return {
        "served": sum(wait <= case.max_wait_s for wait in carried),
        "mean_wait_s": round(mean(carried), 3) if carried else None,
        "p90_wait_s": carried[ceil(0.9 * len(carried)) - 1] if carried else None,
        "stranded": len(every) - len(carried),
    }


def connection_checks(job, timetable):
    def successor(route, time):
        new = [
            t for t in timetable[route] if t not in job.case.today[route] and abs(t - time) <= 900
        ]
        return (
            time
            if time in timetable[route]
            else min(new, key=lambda t: abs(t - time), default=None)
        )

    def holds(feeder, arrives, partner, leaves):
        ride_s, one, other = (
            int(job.case.routes[feeder].seconds[-1]),
            successor(feeder, arrives),
            successor(partner, leaves),
        )
        return (
            None not in (one, other)
            and 0 <= other - one - ride_s <= leaves - arrives - ride_s + 180
        )

    if job.transfers and job.keeps_today and not job.rules.get("break_connections"):
        kept = sum(holds(*each) for each in job.transfers)
        yield "connections", "network", len(job.transfers), kept, kept == len(job.transfers)


def checks(job, timetable, fewest=None):
    return [
        *(row for route, times in enumerate(timetable) for row in route_checks(job, route, times)),
        *cost_checks(job, job.costs(timetable), sum(map(len, timetable)), fewest),
        *rider_checks(job, timetable, fewest),
        *connection_checks(job, timetable),
    ]
