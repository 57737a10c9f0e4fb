"""Tables of passengers: trips, taps and counts."""
