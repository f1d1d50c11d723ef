"""Messages and raw samples over pipes, files and ZeroMQ. Only the names below are public."""

from importlib import import_module
from typing import Any

# Loaded on first use, so that a stage on pipes never imports ZeroMQ.
_HOMES = {"Flowgraph": "flowgraph.graph", "ZmqSink": "zeromq.blocks", "ZmqSource": "zeromq.blocks"}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
