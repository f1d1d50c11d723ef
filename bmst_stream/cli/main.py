"""The `bmst-stream` command, and how its faults reach the user: one line and an exit status."""

import gc
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from bmst_stream.cli.terminal.notices import DAMAGED, INTERRUPTED, UNUSABLE, say
from bmst_stream.errors import BmstError


def _explain(error: Exception) -> str | None:
    """The line for a fault that is the user's or the system's; None for a bug of ours."""
    if isinstance(error, BmstError):
        return str(error)
    if isinstance(error, OSError):
        cause = error.strerror or str(error)
        return f"{error.filename}: {cause}" if error.filename else cause
    if isinstance(error, MemoryError):
        return "out of memory"
    # Usage errors, whose base class has moved between releases of typer.
    return error.format_message() if hasattr(error, "format_message") else None


def run(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit status."""
    try:
        # Imported here, so that Ctrl-C during the import is caught too.
        from bmst_stream.cli.application import invoke

        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(str(message))
            status = invoke(list(arguments))
        if sys.stdout:
            sys.stdout.flush()
    except KeyboardInterrupt:
        say("interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        say("the reader closed the output before the end")
        return DAMAGED
    except Exception as error:
        line = _explain(error)
        if line is None:
            raise
        say(line)
        return UNUSABLE
    return status


def main() -> NoReturn:
    # Nothing here gains from BLAS threads, and starting them in every stage costs time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make a great many objects and no garbage: collecting less often starts a stage a tenth sooner.
    gc.set_threshold(100_000)
    status = run(sys.argv[1:])
    gc.freeze()
    try:
        if sys.stdout:
            sys.stdout.flush()
    except OSError:
        # Already reported; Python's own last flush would report it again, with a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(status)
