"""Counts the blocks that send messages to a block, which GNU Radio tells only to the flowgraph."""

import gc
from typing import Any

from gnuradio import gr


def count_senders(listener: Any, port: str) -> int:
    """The connections into this port of a running block, however deep in hierarchical blocks either end lies."""
    target = f"->{listener.alias()}:{port}"
    counts = [sum(edge.endswith(target) for edge in graph.msg_edge_list().splitlines()) for graph in _flowgraphs()]
    return max(counts, default=0)


def _flowgraphs() -> list[Any]:
    """A block has no link to its flowgraph, but each flowgraph refers to its class."""
    classes = [gr.top_block]
    for known in classes:
        classes += known.__subclasses__()
    return [found for found in gc.get_referrers(*classes) if type(found) in classes and "_impl" in vars(found)]
