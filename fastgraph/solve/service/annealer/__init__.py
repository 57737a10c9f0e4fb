"""Small changes to one line's trips, annealed with every other line held still."""
