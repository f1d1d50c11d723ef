"""ZeroMQ addresses, checked before ZeroMQ sees them: it would retry a mistyped one for ever."""

import contextlib
import ipaddress
import os
import re
import socket
import stat
from dataclasses import dataclass

from bmst_stream.errors import ParameterError

_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+]*://|(?i:tcp|ipc|inproc)(:|//|;//)")
_TCP = re.compile(r"tcp://(?P<host>\[[0-9A-Fa-f:.]+\]|[\w.*-]+):(?P<port>[0-9]{1,5})", re.ASCII)
_HOST_AND_PORT = re.compile(r"(localhost|\*|[0-9]+(\.[0-9]+){3}):[0-9]+")
_LONGEST_IPC_PATH = 103


def is_address(text: str) -> bool:
    """Whether the user meant an address, however badly typed, and not a file."""
    return bool(_SCHEME.match(text) or _HOST_AND_PORT.fullmatch(text))


@dataclass(frozen=True)
class Address:
    text: str  # as ZeroMQ takes it
    exposed: bool = False  # other hosts can reach it
    path: str | None = None  # the socket file

    @property
    def inproc(self) -> bool:
        return self.text.startswith("inproc://")


def parse_address(text: str, bind: bool) -> Address:
    scheme, _, rest = text.partition("://")
    if scheme == "inproc" and rest:
        return Address(text)
    if scheme == "ipc" and rest:
        return Address(text, path=_socket_file(rest, bind))
    match = _TCP.fullmatch(text)
    if not match:
        raise ParameterError(f"{text} is not an address such as tcp://127.0.0.1:5601 or ipc:///tmp/link")
    if not 0 < int(match["port"]) < 65536:
        raise ParameterError(f"the port of {text} is not from 1 to 65535")
    host = match["host"].strip("[]")
    if host == "*":
        if not bind:
            raise ParameterError(f"cannot connect to {text}: name the host, as in tcp://127.0.0.1:{match['port']}")
        return Address(text, exposed=True)
    if bind and host in (name for _, name in socket.if_nameindex()):
        return Address(text, exposed=host not in ("lo", "lo0"))
    number = _resolve(host, text)
    shown = f"[{number}]" if number.version == 6 else number
    return Address(f"tcp://{shown}:{match['port']}", exposed=not number.is_loopback)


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
