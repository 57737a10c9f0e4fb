"""A town of two routes that can be checked by hand.

    East:  A --5 min--> B --5 min--> C
    Loop:  B --4 min--> C --4 min--> D --4 min--> B

Today East leaves A at 08:00, 08:20 and 09:00, and Loop leaves B at 08:00, 08:40 and 09:00.

    riders  from  to  at     today's wait
    3       A     B   08:30  30 min, for East at 09:00
    2       A     C   07:57  3 min, for East at 08:00: served, just
    4       B     C   08:10  15 min, for East at 08:25
    1       D     B   08:48  0, for Loop at 08:48: served
    1       A     B   09:01  stranded
    1       C     A   08:00  no route
"""

from pathlib import Path
from typing import NamedTuple

from support.feeds import trip, write_feed

RIDERS = """\
board_stop,alight_stop,time,count
A,B,08:30:00,3
A,C,07:57:00,2
B,C,08:10:00,4
D,B,08:48:00,1
A,B,09:01:00,1
C,A,08:00:00,1
"""
ROUTES = """\
route_id,stop_sequence,stop_id,seconds
East,1,A,0
East,2,B,300
East,3,C,600
Loop,1,B,0
Loop,2,C,240
Loop,3,D,480
Loop,4,B,720
"""
STOPS = """\
stop_id,stop_name,stop_lat,stop_lon
A,Abbey,50.00,8.00
B,Bridge,50.00,8.02
C,Church,50.00,8.04
D,Dock,50.02,8.03
"""
TRIPS = [
    trip("East", "A 08:00, B 08:05, C 08:10"),
    trip("East", "A 08:20, B 08:25, C 08:30"),
    trip("East", "A 09:00, B 09:05, C 09:10"),
    trip("Loop", "B 08:00, C 08:04, D 08:08, B 08:12"),
    trip("Loop", "B 08:40, C 08:44, D 08:48, B 08:52"),
    trip("Loop", "B 09:00, C 09:04, D 09:08, B 09:12"),
]


class Town(NamedTuple):
    feed: Path
    routes: Path
    stops: Path
    riders: Path


def write_town(folder):
    tables = {"routes.csv": ROUTES, "stops.csv": STOPS, "riders.csv": RIDERS}
    for name, text in tables.items():
        (folder / name).write_text(text)
    feed = write_feed(folder / "town.zip", TRIPS, stops=STOPS)
    return Town(feed, *(folder / name for name in tables))
