"""Morning riders stay on their own day, even where some line runs on into the next morning."""

from support.feeds import seconds, trip, write_feed
from support.reading import read, write


def test_a_long_wait_for_the_next_bus_does_not_move_a_rider():
    trips = [
        *(trip("1", f"A {left}:00, B {left}:10") for left in ("05", "18", "23")),
        trip("N", "C 29:00, D 31:00"),
    ]
    demand = read(write_feed("f.zip", trips), "from,to,time\nA,B,06:00\nA,B,00:30\n").demand
    assert demand.time.tolist() == [seconds("06:00"), seconds("24:30")]


def test_a_route_with_no_timetable_can_have_a_bus_at_any_time_of_its_window():
    routes = write("routes.csv", "route_id,stop_sequence,stop_id,seconds\nL,1,A,0\nL,2,B,25000\n")
    assert read(routes, "from,to,time\nA,B,06:00\n").demand.time.tolist() == [seconds("06:00")]
