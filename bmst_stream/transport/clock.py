"""The clock that messages are timed by."""

import contextlib
import hashlib
import socket
from functools import cache
from pathlib import Path


@cache
def clock_name() -> str:
    """A name that two processes share only if their time.monotonic_ns() can be compared."""
    facts = b""
    for path in ("/proc/sys/kernel/random/boot_id", "/proc/self/timens_offsets"):
        with contextlib.suppress(OSError):
            facts += Path(path).read_bytes()
    return hashlib.sha256(facts or socket.gethostname().encode()).hexdigest()[:12]
