from .flowgraph.graph import Flowgraph as Flowgraph
from .zeromq.blocks import ZmqSink as ZmqSink
from .zeromq.blocks import ZmqSource as ZmqSource
