"""Makes Ctrl-C, and a plain kill, end a command promptly."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any

from bmst_stream.cli.terminal.notices import INTERRUPTED


@contextlib.contextmanager
def prompt_interrupts(grace: float = 0.7) -> Iterator[None]:
    """Either signal raises KeyboardInterrupt; if tidying up then takes over `grace` seconds, the process just ends.

    That also covers numba's compiler, which swallows exceptions in its callbacks.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    last_resort = threading.Timer(grace, os._exit, [INTERRUPTED])
    last_resort.daemon = True

    def interrupt(*_: Any) -> None:
        if last_resort.ident is None:
            sys.unraisablehook = lambda _: None
            last_resort.start()
            raise KeyboardInterrupt

    hook = sys.unraisablehook
    handlers = {number: signal.signal(number, interrupt) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        last_resort.cancel()
        sys.unraisablehook = hook
        for number, handler in handlers.items():
            signal.signal(number, handler)
