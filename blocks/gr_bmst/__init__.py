"""GNU Radio blocks for bmst-stream. `bmst-stream gnuradio` adds them to GNU Radio Companion."""

try:
    import gnuradio.gr  # noqa: F401
except ImportError as error:
    raise ImportError(
        f"gr_bmst needs a Python that can import GNU Radio ({error}); `bmst-stream gnuradio --help` says how"
    ) from error

from gr_bmst.bare import Decoder, Encoder
from gr_bmst.ber import BerSink, PrbsSource
from gr_bmst.channel import Channel
from gr_bmst.codes import bare_rate, link_rate
from gr_bmst.link import Receiver, Transmitter
from gr_bmst.pdus import PduReceiver, PduTransmitter

__all__ = [
    "BerSink",
    "Channel",
    "Decoder",
    "Encoder",
    "PduReceiver",
    "PduTransmitter",
    "PrbsSource",
    "Receiver",
    "Transmitter",
    "bare_rate",
    "link_rate",
]
