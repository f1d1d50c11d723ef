"""Lines for the user on standard error."""

import contextlib
import sys

_LONGEST_LINE = 1000
_speaker = "bmst-stream"


def speak_as(command: str) -> None:
    """Name the command in every line: the stages of a pipeline share one terminal."""
    global _speaker
    _speaker = f"bmst-stream {command}"


def plain(text: str) -> str:
    r"""One bounded line that a terminal shows and does not obey.

    >>> print(plain("two\nlines \x1b[31m"))
    two lines \x1b[31m
    """
    line = " ".join(text[:_LONGEST_LINE].split())
    shown = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in line)
    return shown + "..." * (len(text) > _LONGEST_LINE)


def say(text: str, *, passing: bool = False) -> None:
    """Write one line. On a terminal, a `passing` line is overwritten by the next."""
    if sys.stderr is None:
        return
    line = f"{_speaker}: {plain(text)}"
    # A closed or full standard error must not stop the data.
    with contextlib.suppress(OSError, ValueError):
        if sys.stderr.isatty():
            # Wrapping is off for a passing line, as a wrapped one could not be overwritten.
            sys.stderr.write(f"\r\x1b[K\x1b[?7l{line}\x1b[?7h\r" if passing else f"\r\x1b[K{line}\n")
        else:
            sys.stderr.write(line + "\n")
        sys.stderr.flush()
