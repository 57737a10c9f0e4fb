"""Two lines, each every 15 minutes from 06:00 to 10:00, and 20 minutes from end to end.

Line 1 runs between A and B, and line 2 between B and C. At weekends only line 1 runs, from 08:00.
The 07:00 of 1-0 reaches B at 07:20, and has a timed transfer to the 07:30 of 2-0.
"""

import random
from pathlib import Path

import fastgraph
from support.feeds import clock, trip, write_feed

ROUTES = {"1-0": "AB", "1-1": "BA", "2-0": "BC", "2-1": "CB"}
STOPS = "stop_id,stop_lat,stop_lon\nA,50,8\nB,50,8.1\nC,50,8.2\n"
TRANSFERS = """\
from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type
B,B,week 1-0 07:00,week 2-0 07:30,1
"""
DATES = {"week": [f"2024-03-0{day}" for day in (4, 5, 6, 7)], "weekend": ["2024-03-10"]}


def write_two_lines(folder):
    """The feed, and simulated riders who crowd towards 07:30. Line 1 has the most."""
    chance, trips, riders = random.Random(0), [], ["from,to,time,date"]
    for service, first_hour, lines in (("week", 6, "12"), ("weekend", 8, "1")):
        for route, (start, end) in ROUTES.items():
            if route[0] not in lines:
                continue
            for time in range(3600 * first_hour, 36001, 900):
                calls = f"{start} {clock(time)}, {end} {clock(time + 1200)}"
                name = f"{service} {route} {clock(time)[:5]}"
                trips.append(
                    trip(route[0], calls, direction_id=route[-1], service_id=service, trip_id=name)
                )
            for date in DATES[service]:
                for _ in range(150 if route[0] == "1" else 30):
                    time = chance.triangular(3600 * first_hour, 36000, 3600 * first_hour + 5400)
                    riders.append(f"{start},{end},{clock(int(time))},{date}")
    (folder / "riders.csv").write_text("\n".join(riders))
    feed = write_feed(folder / "feed.zip", trips, stops=STOPS, transfers=TRANSFERS)
    return feed, folder / "riders.csv"


def departures(plan, route, **where):
    """As HH:MM."""
    rows = fastgraph.evaluate(plan, **where).departures_frame().iter_rows(named=True)
    return [clock(row["departure_s"])[:5] for row in rows if row["route_id"] == route]


def edited(plan, *, drop=(), add=()):
    """A table of a plan's trips, without and with some. Each is like `1-0 07:15`."""
    trips = {f"{route} {time}" for route in ROUTES for time in departures(plan, route)}
    assert trips >= set(drop)
    rows = sorted(each.replace(" ", ",") for each in trips - set(drop) | set(add))
    Path("edited.csv").write_text("\n".join(["route_id,departure", *rows]))
    return "edited.csv"


def checks(result, limit):
    return [each for each in result.checks if each["limit"] == limit]


def hours(figures):
    own = figures if isinstance(figures, dict) else vars(figures)
    return own["service_hours"] + own["empty_hours"]
