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
    try:
        return os.tcgetpgrp(sys.stderr.fileno()) == os.getpgrp()
    except OSError:
        return True


def say(text: str, *, passing: bool = False) -> None:
    """Write one line. On a terminal, a `passing` line is overwritten by the next."""
    line = f"{_speaker}: {plain(text)}"
    if not on_terminal():
        _write(line + "\n")
    else:
        _write(f"\r\x1b[J{_unwrapped(line)}\r" if passing else f"\r\x1b[J{line}\n")


def show_in_row(text: str, row: int) -> None:
    """Draw a line some rows below the cursor, and return. Each stage of a pipeline has its own row."""
    room = "\x1bD" * LIVE_ROWS + f"\x1b[{LIVE_ROWS}A"
    _write(f"{room}\x1b7\x1b[{row}B\r\x1b[K{_unwrapped(plain(text, keep_spaces=True))}\x1b8")


def clear_rows() -> None:
    if on_terminal():
        _write("\x1b[J")


def _unwrapped(line: str) -> str:
    # A line that wrapped could not be overwritten.
    return f"\x1b[?7l{line}\x1b[?7h"


def _write(text: str) -> None:
    # A closed or full standard error must not stop the data.
    with contextlib.suppress(AttributeError, OSError, ValueError):
        sys.stderr.write(text)
        sys.stderr.flush()
