"""Streaming forward error correction by block Markov superposition transmission (BMST)."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Loaded on first use, so that `bmst-stream --help` never waits for NumPy or numba.
_HOMES = {
    "BasicCode": "codes.basic",
    "BerSink": "link.ber_sink",
    "BmstError": "errors",
    "Channel": "stream.channel",
    "Code": "codes.code",
    "Decoder": "stream.decoder",
    "Encoder": "stream.encoder",
    "FallbackWarning": "errors",
    "Layer": "link.layer",
    "MatrixCode": "codes.matrix",
    "ParameterError": "errors",
    "Receiver": "link.receiver",
    "StreamError": "errors",
    "Transmitter": "link.transmitter",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
