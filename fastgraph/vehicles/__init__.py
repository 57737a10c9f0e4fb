"""The one vehicle model: empty runs, turns between trips, and the blocks that follow from them."""
