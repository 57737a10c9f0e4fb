"""What a timetable does for riders and what it costs: waits, vehicles, loads, comparison."""
