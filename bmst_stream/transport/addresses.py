"""The addresses of sockets. They are checked at once, as a mistyped one would be tried for ever."""

import contextlib
import ipaddress
import os
import re
import socket
import stat
from dataclasses import dataclass
from typing import Any

from bmst_stream.errors import ParameterError

EXPOSED = "is open to other hosts, and nothing on it is authenticated or encrypted"
_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+]*://|(?i:tcp|udp|ipc|inproc)(:|//|;//)")
_NUMBER = re.compile(r"[0-9.]+|.*:.*")
_INTERNET = re.compile(r"(tcp|udp)://(?P<host>\[[0-9A-Fa-f:.]+\]|[\w.*-]+):(?P<port>[0-9]{1,5})", re.ASCII)
_HOST_AND_PORT = re.compile(r"(localhost|\*|[0-9]+(\.[0-9]+){3}):[0-9]+")
_LONGEST_IPC_PATH = 103


def is_address(text: str) -> bool:
    """Whether the user meant an address, however badly typed, and not a file."""
    return bool(_SCHEME.match(text) or _HOST_AND_PORT.fullmatch(text))


def is_udp(text: str) -> bool:
    return text.lower().startswith("udp:")


@dataclass(frozen=True)
class Address:
    """Where a socket binds or connects."""

    given: str  # as the user typed it
    text: str  # as libzmq takes it
    host: str = ""  # in numbers; empty for ipc and inproc
    port: int = 0
    named: bool = False  # the host was looked up
    path: str | None = None  # the socket file

    @property
    def inproc(self) -> bool:
        return self.text.startswith("inproc://")

    @property
    def exposed(self) -> bool:
        """Whether other hosts can reach it."""
        return bool(self.host) and not ipaddress.ip_address(self.host).is_loopback

    @property
    def family(self) -> socket.AddressFamily:
        if not self.host:
            return socket.AF_UNIX
        return socket.AF_INET6 if ":" in self.host else socket.AF_INET

    @property
    def place(self) -> Any:
        """As the socket module takes it."""
        if self.host:
            return self.host, self.port
        path = self.text.removeprefix("ipc://")
        return "\0" + path[1:] if path.startswith("@") else path

    def resolved_again(self) -> "Address":
        """A host that restarts may come back under another number."""
        with contextlib.suppress(ParameterError):
            if self.named:
                return parse_address(self.given, bind=False)
        return self

    def file_identity(self) -> int | None:
        return os.stat(self.path).st_ino if self.path else None

    def remove_file(self, identity: int | None) -> None:
        """Unless another stage has put its own there since."""
        with contextlib.suppress(OSError):
            if self.path and self.file_identity() == identity:
                os.unlink(self.path)


def parse_address(text: str, bind: bool, *, udp: bool = False) -> Address:
    """A ZeroMQ address, unless `udp`."""
    if is_udp(text) and not udp:
        raise ParameterError(f"{text} carries only packets: give it to tx -i or rx -o")
    scheme, _, rest = text.partition("://")
    if scheme == "inproc" and rest:
        return Address(text, text)
    if scheme == "ipc" and rest:
        return Address(text, text, path=_socket_file(rest, bind))
    match = _INTERNET.fullmatch(text)
    if not match:
        examples = "udp://127.0.0.1:5000" if udp else "tcp://127.0.0.1:5601 or ipc:///tmp/link"
        raise ParameterError(f"{text} is not an address such as {examples}")
    host, port = match["host"].strip("[]"), int(match["port"])
    if not 0 < port < 65536:
        raise ParameterError(f"the port of {text} is not from 1 to 65535")
    if host == "*" and not bind:
        raise ParameterError(f"cannot connect to {text}: name the host, as in {scheme}://127.0.0.1:{port}")
    if host == "*":
        host = "0.0.0.0"
    elif bind and host in (name for _, name in socket.if_nameindex()):
        host = _interface_address(host, text)
    number = _resolve(host, text)
    shown = f"[{number}]" if number.version == 6 else number
    return Address(text, f"{scheme}://{shown}:{port}", str(number), port, named=not _NUMBER.fullmatch(host))


def _interface_address(name: str, text: str) -> str:
    """The standard library cannot look it up, and libzmq can."""
    import zmq

    with zmq.Context() as context, context.socket(zmq.PUB) as probe:
        try:
            probe.bind(f"tcp://{name}:*")
        except zmq.ZMQError:
            raise ParameterError(f"the interface {name} of {text} has no IPv4 address") from None
        return probe.getsockopt_string(zmq.LAST_ENDPOINT).removeprefix("tcp://").rpartition(":")[0]


def _resolve(host: str, text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
    with contextlib.suppress(ValueError):
        return ipaddress.ip_address(host)
    # The resolver would take 127.0.1 for a number, and anything else in digits is a slip too.
    if re.fullmatch(r"[0-9.]+|.*[:*].*", host):
        raise ParameterError(f"{host} in {text} is not an IP address")
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise ParameterError(f"cannot find the host {host} of {text}") from None
    return min((ipaddress.ip_address(entry[4][0]) for entry in found), key=lambda number: number.version)


def _socket_file(path: str, bind: bool) -> str | None:
    if not hasattr(socket, "AF_UNIX"):
        raise ParameterError("ipc:// needs a POSIX system: use tcp://127.0.0.1:PORT")
    if len(os.fsencode(path)) > _LONGEST_IPC_PATH:
        raise ParameterError(f"the path of ipc://{path} is longer than {_LONGEST_IPC_PATH} bytes")
    if path.startswith("@"):
        return None
    if not os.path.isdir(os.path.dirname(path) or "."):
        raise ParameterError(f"the folder of ipc://{path} does not exist")
    # ZeroMQ binds by deleting whatever is there, be it a document or another stage's socket.
    if os.path.exists(path):
        if not stat.S_ISSOCK(os.stat(path).st_mode):
            raise ParameterError(f"{path} exists and is not a socket")
        with socket.socket(socket.AF_UNIX) as probe:
            probe.settimeout(1)
            if bind and probe.connect_ex(path) == 0:
                raise ParameterError(f"cannot bind ipc://{path}: Address already in use")
    return os.path.abspath(path)
