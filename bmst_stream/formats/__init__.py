"""Bytes on the wire, with no input or output."""
