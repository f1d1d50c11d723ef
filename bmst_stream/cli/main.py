"""The `bmst-stream` command: its subcommands, and how their faults reach the user."""

import contextlib
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from importlib.util import find_spec
from typing import Annotated, Any, NoReturn

import typer

from bmst_stream import __version__
from bmst_stream.cli.notices import say, speak_as
from bmst_stream.errors import BmstError

COMMANDS = ("tx", "channel", "rx", "ber", "latency", "simulate", "design", "threshold", "presets", "gnuradio")
DAMAGED, UNUSABLE, INTERRUPTED = 1, 2, 130


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"bmst-stream {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version and exit.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Streaming forward error correction for software radio, by block Markov superposition transmission.

    \b
      bmst-stream tx < file | bmst-stream channel --ebn0 1.5 | bmst-stream rx > copy

    Exit status: 0, all arrived and was verified; 1, data was lost, damaged or cut short; 2, the call or the input is
    unusable; 130, interrupted.
    """


def _application(named: list[str]) -> Any:
    # Plain help: rich's takes as long to import as all the rest, and would read R[2,1] as markup.
    app = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_root)
    for name in named or COMMANDS:
        if find_spec(f"bmst_stream.cli.{name}"):
            command = import_module(f"bmst_stream.cli.{name}").command
            # The list of commands needs only their descriptions, and building all their flags is slow.
            app.command(name, help=command.__doc__)(command if named else lambda: None)
    return typer.main.get_command(app)


def _announce_compiling() -> None:
    from bmst_stream.kernels.jit import announce_compiling

    announce_compiling(lambda: say("compiling for this processor; later runs start at once"))


def _invoke(arguments: list[str]) -> int:
    if arguments[:1] == ["--"]:
        arguments = arguments[1:]
    named = [name for name in arguments[:1] if name in COMMANDS]
    if named:
        speak_as(named[0])
    application = _application(named)
    if not arguments:
        with contextlib.redirect_stdout(sys.stderr), contextlib.suppress(typer.Exit):
            application.make_context("bmst-stream", ["--help"])
        return UNUSABLE
    try:
        with application.make_context("bmst-stream", list(arguments)) as context:
            if named and not {"-h", "--help"} & set(arguments) and find_spec("bmst_stream.kernels.jit"):
                _announce_compiling()
            return application.invoke(context) or 0
    except typer.Exit as stop:
        return stop.exit_code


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
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(str(message))
            status = _invoke(list(arguments))
        if sys.stdout:
            sys.stdout.flush()
    except (KeyboardInterrupt, typer.Abort):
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
    status = run(sys.argv[1:])
    try:
        if sys.stdout:
            sys.stdout.flush()
    except OSError:
        # Already reported; Python's own last flush would report it again, with a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(status)
