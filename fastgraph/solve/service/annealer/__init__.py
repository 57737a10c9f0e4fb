"""Small changes to one section's trips, annealed with every other section held still."""
