"""A timetable run against riders: waits, full buses, late buses and vehicles."""
