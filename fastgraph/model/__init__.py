"""Frozen data that the other packages pass around. No input or output."""
