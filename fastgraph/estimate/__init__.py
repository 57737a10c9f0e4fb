"""What is inferred, kept apart from what is read: destinations, arrivals and running times."""
