"""Streaming forward error correction by block Markov superposition transmission (BMST)."""

from bmst_stream.lazy import lazy_attributes

__version__ = "0.1.0"

_HOMES = {
    "BasicCode": "codes.basic",
    "BerSink": "link.ber_sink",
    "BmstError": "errors",
    "Channel": "channel.awgn",
    "Code": "codes.code",
    "Decoder": "coding.decoder",
    "Encoder": "coding.encoder",
    "FallbackWarning": "errors",
    "Layer": "link.receive.layer",
    "MatrixCode": "codes.matrix",
    "ParameterError": "errors",
    "Receiver": "link.receive.receiver",
    "StreamError": "errors",
    "Transmitter": "link.transmitter",
}
__all__ = list(_HOMES)
__getattr__ = lazy_attributes(__name__, _HOMES)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
