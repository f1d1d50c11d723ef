"""Where decoded layers lie in their stream."""
