"""Conversions between sample formats."""
