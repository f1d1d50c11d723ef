"""Other programs' sockets, for a stage to talk to."""

import contextlib
import struct
import threading

import pytest
import zmq

from tests.support.running import PATIENCE


@pytest.fixture
def peer():
    """Makes a bare ZeroMQ socket, at ipc://peer unless told."""
    context, made = zmq.Context(), []

    def make(kind, queue=1000, address="ipc://peer", bind=True):
        made.append(context.socket(kind))
        made[-1].hwm = queue
        made[-1].sndtimeo = made[-1].rcvtimeo = 1000 * PATIENCE
        made[-1].reconnect_ivl = 10
        (made[-1].bind if bind else made[-1].connect)(address)
        return made[-1]

    yield make
    context.destroy(0)


@contextlib.contextmanager
def in_background(work, *arguments):
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    yield
    thread.join(PATIENCE)


def sending(messages, address="ipc://peer", *, bind=True, kind=zmq.PUSH):
    """A libzmq socket sends these, each bytes or a list of parts, and hangs up as soon as libzmq lets it."""

    def send():
        with zmq.Context() as context, context.socket(kind) as sender:
            sender.linger = sender.sndtimeo = sender.rcvtimeo = 1000 * PATIENCE
            sender.sndhwm, sender.immediate, sender.ipv6 = 0, True, "[" in address
            (sender.bind if bind else sender.connect)(address)
            if kind == zmq.XPUB:
                sender.recv()
            for message in messages:
                sender.send_multipart(message if isinstance(message, list) else [message])

    return in_background(send)


def tagged(data, item_bytes, sizes):
    """As a GNU Radio sink with pass_tags cuts its stream; `sizes` are in items, and repeat."""
    messages, index = [], 0
    while index * item_bytes < len(data):
        end = index + sizes[len(messages) % len(sizes)]
        messages.append(struct.pack("<HBQQ", 0x5FF0, 1, index, 0) + data[index * item_bytes : end * item_bytes])
        index = end
    return messages
