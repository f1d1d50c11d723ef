"""Noise and faults."""
