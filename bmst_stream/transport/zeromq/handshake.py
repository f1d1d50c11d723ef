"""The start of a ZeroMQ connection, on a plain socket: who is there, and whether it can serve."""

import socket

from bmst_stream.transport.addresses import Address
from bmst_stream.transport.zeromq import zmtp

_CONNECT_SECONDS = 3.0
_HANDSHAKE_SECONDS = 30.0
_COURTESY_SECONDS = 0.5
_UP_TO_VERSION = 11
_PARTNERS = {"PULL": ("PUSH",), "SUB": ("PUB", "XPUB"), "PUSH": ("PULL",), "XPUB": ("SUB", "XSUB")}
_ADVICE = {
    ("PULL", "PUB"): "; as it publishes, add --sub",
    ("SUB", "PUSH"): "; as it pushes, leave out --sub",
    ("PUSH", "SUB"): "; as it subscribes, add --pub",
    ("XPUB", "PULL"): "; as it pulls, leave out --pub",
}


def connect(address: Address, buffer_bytes: int = 0) -> socket.socket:
    line = socket.socket(address.family)
    try:
        if buffer_bytes:
            line.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, buffer_bytes)
        line.settimeout(_CONNECT_SECONDS)
        line.connect(address.place)
    except OSError:
        line.close()
        raise
    return line


def shake_hands(line: socket.socket, kind: str) -> None:
    """Join the peer as a PULL or a SUB socket. Raises WrongPeer, or OSError if the peer goes away."""
    line.settimeout(_HANDSHAKE_SECONDS)
    _exchange_greetings(line)
    # A libzmq peer that hears the wrong type hangs up without naming its own, so it may speak first.
    spoke_first = _speaks_soon(line)
    if spoke_first:
        _check_type(line, kind)
    line.sendall(zmtp.ready(kind))
    if not spoke_first:
        _check_type(line, kind)
    if kind == "SUB":
        line.sendall(zmtp.SUBSCRIBE_TO_ALL)


def inspect_peer(address: Address, kind: str) -> None:
    """Ask what listens there, without joining it. Raises as `shake_hands` does."""
    with connect(address) as line:
        line.settimeout(_COURTESY_SECONDS)
        _exchange_greetings(line)
        _check_type(line, kind)


def _exchange_greetings(line: socket.socket) -> None:
    # The rest names our mechanism. A peer with another would hang up on it, without naming its own.
    line.sendall(zmtp.GREETING[:_UP_TO_VERSION])
    theirs = b""
    while len(theirs) < len(zmtp.GREETING):
        theirs += _receive(line, len(zmtp.GREETING) - len(theirs))
        zmtp.check_greeting(theirs)
    line.sendall(zmtp.GREETING[_UP_TO_VERSION:])


def _speaks_soon(line: socket.socket) -> bool:
    line.settimeout(_COURTESY_SECONDS)
    try:
        line.recv(1, socket.MSG_PEEK)
    except TimeoutError:
        return False
    finally:
        line.settimeout(_HANDSHAKE_SECONDS)
    return True


def _check_type(line: socket.socket, kind: str) -> None:
    parser = zmtp.FrameParser()
    # Byte by byte, so that the first message stays in the socket.
    while not (found := list(parser.feed(_receive(line, 1)))):
        pass
    if not isinstance(found[0], zmtp.Command):
        raise zmtp.WrongPeer("broke ZeroMQ's protocol")
    theirs = zmtp.socket_type(found[0])
    if theirs not in _PARTNERS[kind]:
        advice = _ADVICE.get((kind, theirs.removeprefix("X")), "")
        raise zmtp.WrongPeer(f"is a ZeroMQ {theirs[:20]} socket, not {_PARTNERS[kind][0]}{advice}")


def _receive(line: socket.socket, most: int) -> bytes:
    if data := line.recv(most):
        return data
    raise ConnectionResetError
