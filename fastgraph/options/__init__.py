"""What a caller can ask for. Nothing here imports more than Python's own library."""
