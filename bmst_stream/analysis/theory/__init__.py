"""Bounds, EXIT thresholds and the design of codes."""
