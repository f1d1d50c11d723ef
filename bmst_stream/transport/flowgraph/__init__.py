"""Blocks chained in threads or processes."""
