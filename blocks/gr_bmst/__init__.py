"""GNU Radio blocks for bmst-stream. `bmst-stream gnuradio` adds them to GNU Radio Companion."""

try:
    import gnuradio.gr  # noqa: F401
except ImportError as error:
    raise ImportError(
        f"gr_bmst needs a Python that can import GNU Radio ({error}); `bmst-stream gnuradio --help` says how"
    ) from error

from bmst_stream.modem.waveform import Waveform
from gr_bmst.bare import Decoder, Encoder
from gr_bmst.ber import BerSink, PrbsSource
from gr_bmst.channel import Channel
from gr_bmst.codes import bare_rate, link_rate
from gr_bmst.modem import Demodulator, Modulator
from gr_bmst.pdus import PduReceiver, PduTransmitter
from gr_bmst.receiving import Receiver
from gr_bmst.sending import Transmitter

__all__ = [
    "BerSink",
    "Channel",
    "Decoder",
    "Demodulator",
    "Encoder",
    "Modulator",
    "PduReceiver",
    "PduTransmitter",
    "PrbsSource",
    "Receiver",
    "Transmitter",
    "Waveform",
    "bare_rate",
    "link_rate",
]
