"""Flags that commands share, and their values as users type them."""
