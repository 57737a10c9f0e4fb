"""The search of `refine`. Start reading at `rounds.py`."""
