"""Bytes over the code: framing, checksums, sync and estimation."""
