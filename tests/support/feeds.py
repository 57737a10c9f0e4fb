"""Tiny GTFS feeds, and a reading of feeds that shares no code with fastgraph."""

import csv
import datetime as dt
import io
import zipfile
from bisect import bisect_left
from collections import defaultdict
from pathlib import Path, PurePosixPath

import gtfs_guru

MONDAY = dt.date(2024, 3, 4)
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
CALENDAR = f"""\
service_id,{",".join(WEEKDAYS)},start_date,end_date
week,1,1,1,1,1,0,0,20240304,20240317
weekend,0,0,0,0,0,1,1,20240304,20240317
"""


def trip(line, calls, **columns):
    """`calls` is like "A 08:00, B, C 08:10 pickup_type=1": a stop, any time, and other columns."""
    return {"route_id": line, "service_id": "week", **columns, "calls": calls}


def table(rows):
    text = io.StringIO()
    columns = list(dict.fromkeys(column for row in rows for column in row))
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def feed_files(trips, /, modes=None, **files):
    """The files of a valid feed. Keywords replace one by its stem; None removes it."""
    trip_rows, calls = [], []
    for number, each in enumerate(trips):
        row = {"trip_id": f"t{number}", **each}
        for sequence, call in enumerate(filter(None, row.pop("calls").split(", ")), 1):
            stop, *rest = call.split()
            time = next((word for word in rest if "=" not in word), "")
            time += ":00" * (time.count(":") == 1)
            calls.append(
                {
                    "trip_id": row["trip_id"],
                    "arrival_time": time,
                    "departure_time": time,
                    "stop_id": stop,
                    "stop_sequence": sequence,
                    **dict(word.split("=") for word in rest if "=" in word),
                }
            )
        trip_rows.append(row)
    stops = dict.fromkeys(call["stop_id"] for call in calls)
    lines = dict.fromkeys(row["route_id"] for row in trip_rows)
    made = {
        "agency": "agency_name,agency_url,agency_timezone\nTown,https://example.com,Europe/Berlin\n",
        "calendar": CALENDAR,
        "routes": table(
            [
                {"route_id": x, "route_short_name": x, "route_type": (modes or {}).get(x, 3)}
                for x in lines
            ]
        ),
        "stops": table(
            [
                {
                    "stop_id": stop,
                    "stop_name": f"Stop {stop}",
                    "stop_lat": 50,
                    "stop_lon": 8 + at / 100,
                }
                for at, stop in enumerate(stops)
            ]
        ),
        "trips": table(trip_rows),
        "stop_times": table(calls),
    }
    return {f"{stem}.txt": text for stem, text in (made | files).items() if text is not None}


def write_zip(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return Path(path)


def write_feed(path, trips, /, modes=None, **files):
    return write_zip(path, feed_files(trips, modes, **files))


def validator_errors(path):
    return {notice.code for notice in gtfs_guru.validate(str(path)).errors()}


def clock(time):
    return f"{time // 3600:02d}:{time // 60 % 60:02d}:{time % 60:02d}"


def seconds(text):
    return sum(int(part) * unit for part, unit in zip(text.split(":"), (3600, 60, 1), strict=False))


class PlainFeed:
    def __init__(self, path):
        with zipfile.ZipFile(path) as archive:
            self.files = {
                PurePosixPath(name).name: archive.read(name) for name in archive.namelist()
            }
        self._rows = {}

    def rows(self, stem):
        if stem not in self._rows:
            text = self.files.get(f"{stem}.txt", b"").decode("utf-8-sig", "replace")
            self._rows[stem] = [
                {key.strip(): value for key, value in row.items()}
                for row in csv.DictReader(io.StringIO(text))
            ]
        return self._rows[stem]

    def trips_on(self, date):
        day = f"{date:%Y%m%d}"
        services = {
            row["service_id"]
            for row in self.rows("calendar")
            if row["start_date"] <= day <= row["end_date"] and row[WEEKDAYS[date.weekday()]] == "1"
        }
        for row in self.rows("calendar_dates"):
            if row["date"] == day:
                (services.add if row["exception_type"] == "1" else services.discard)(
                    row["service_id"]
                )
        return [row for row in self.rows("trips") if row["service_id"] in services]

    def starts(self):
        """The departures of each trip in frequencies.txt."""
        starts = defaultdict(list)
        for row in self.rows("frequencies"):
            period = seconds(row["start_time"]), seconds(row["end_time"]), int(row["headway_secs"])
            starts[row["trip_id"]] += range(*period)
        return starts

    def departures_on(self, date):
        """How many buses run, with frequencies expanded."""
        starts = self.starts()
        return sum(len(starts.get(row["trip_id"], [0])) for row in self.trips_on(date))

    def calls_on(self, date):
        """Each trip's rows of stop_times.txt, in order."""
        calls = {row["trip_id"]: [] for row in self.trips_on(date)}
        for row in self.rows("stop_times"):
            calls.get(row["trip_id"], []).append(row)
        return {
            key: sorted(rows, key=lambda r: int(r["stop_sequence"])) for key, rows in calls.items()
        }

    def served(self, date, riders, max_wait_s=180):
        """Riders are (board, alight, seconds)."""
        wanted = defaultdict(set)
        for board, alight, _ in riders:
            wanted[board].add(alight)
        patterns, starts = defaultdict(list), self.starts()
        for trip_id, calls in self.calls_on(date).items():
            times = [seconds(call["departure_time"]) for call in calls]
            key = tuple((c["stop_id"], c.get("pickup_type"), c.get("drop_off_type")) for c in calls)
            for start in starts.get(trip_id, times[:1]):
                patterns[key].append([time - times[0] + start for time in times])
        passes = defaultdict(list)
        for key, trips in patterns.items():
            for at, (stop, pickup, _) in enumerate(key):
                later = {other for other, _, drop_off in key[at + 1 :] if drop_off != "1"}
                for alight in wanted[stop] & later if pickup != "1" else ():
                    passes[stop, alight] += [times[at] for times in trips]
        for times in passes.values():
            times.sort()
        served = 0
        for board, alight, time in riders:
            times = passes[board, alight]
            bus = bisect_left(times, time)
            served += bus < len(times) and times[bus] <= time + max_wait_s
        return served
