"""Files in and out: GTFS, and tables as people save them."""
