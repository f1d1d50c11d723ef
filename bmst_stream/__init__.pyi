from .channel.awgn import Channel as Channel
from .codes.basic import BasicCode as BasicCode
from .codes.code import Code as Code
from .codes.matrix import MatrixCode as MatrixCode
from .coding.decoder import Decoder as Decoder
from .coding.encoder import Encoder as Encoder
from .errors import BmstError as BmstError
from .errors import FallbackWarning as FallbackWarning
from .errors import ParameterError as ParameterError
from .errors import StreamError as StreamError
from .link.ber_sink import BerSink as BerSink
from .link.llrs import Llrs as Llrs
from .link.packets.receiver import PacketReceiver as PacketReceiver
from .link.packets.transmitter import PacketTransmitter as PacketTransmitter
from .link.prbs import Prbs as Prbs
from .link.receive.layer import Layer as Layer
from .link.receive.receiver import Receiver as Receiver
from .link.transmitter import Transmitter as Transmitter
from .modem.demodulator import Demodulator as Demodulator
from .modem.modulator import Modulator as Modulator
from .modem.waveform import Waveform as Waveform

__version__: str
