"""The bare code, one layer at a time."""
