"""Packets within the link's stream of bytes."""
