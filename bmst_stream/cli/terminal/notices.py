"""What a command tells its user: lines on standard error, and an exit status."""

import contextlib
import os
import sys

DAMAGED, UNUSABLE, INTERRUPTED = 1, 2, 130
LIVE_ROWS = 4
_LONGEST_LINE = 1000
_speaker = "bmst-stream"


def speak_as(command: str) -> None:
    """Name the command in every line: the stages of a pipeline share one terminal."""
    global _speaker
    _speaker = f"bmst-stream {command}"


def plain(text: str, *, keep_spaces: bool = False) -> str:
    r"""One bounded line that a terminal shows and does not obey.

    >>> print(plain("two\nlines \x1b[31m"))
    two lines \x1b[31m
    """
    line = text[:_LONGEST_LINE] if keep_spaces else " ".join(text[:_LONGEST_LINE].split())
    shown = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in line)
    return shown + "..." * (len(text) > _LONGEST_LINE)


def on_terminal() -> bool:
    """Whether standard error is a terminal that can move its cursor, and this job is in its foreground."""
    try:
        if not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
            return False
    except (AttributeError, ValueError):
        return False
    if not hasattr(os, "tcgetpgrp"):
        return False  # Windows, whose consoles do not all obey escape codes
    try:
        return os.tcgetpgrp(sys.stderr.fileno()) == os.getpgrp()
    except OSError:
        return True


def say(text: str) -> None:
    """Write one line, which stays. On a terminal it first wipes the live rows, which are soon drawn again."""
    wipe = "\r\x1b[J" if on_terminal() else ""
    _write(f"{wipe}{_speaker}: {plain(text)}\n")


def show_in_row(text: str, row: int = 1) -> None:
    """Draw a live line some rows below the cursor, and return. Each stage of a pipeline has its own row."""
    room = "\x1bD" * LIVE_ROWS + f"\x1b[{LIVE_ROWS}A"
    # A line that wrapped could not be overwritten.
    unwrapped = f"\x1b[?7l{plain(text, keep_spaces=True)[: _columns()]}\x1b[?7h"
    _write(f"{room}\x1b7\x1b[{row}B\r\x1b[K{unwrapped}\x1b8")


def clear_rows() -> None:
    if on_terminal():
        _write("\x1b[J")


def _columns() -> int | None:
    with contextlib.suppress(OSError, ValueError):
        return os.get_terminal_size(sys.stderr.fileno()).columns or None
    return None


def _write(text: str) -> None:
    # A closed or full standard error must not stop the data.
    with contextlib.suppress(AttributeError, OSError, ValueError):
        sys.stderr.write(text)
        sys.stderr.flush()
