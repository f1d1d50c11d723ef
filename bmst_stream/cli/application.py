"""The subcommands, as a typer application."""

import contextlib
import gc
import sys
from importlib import import_module
from typing import Annotated, Any

import typer

from bmst_stream import __version__
from bmst_stream.cli.help import Command, Commands
from bmst_stream.cli.terminal.notices import UNUSABLE, say, speak_as

_STAGES = ("tx", "channel", "rx", "ber")
COMMANDS = (*_STAGES, "prepare", "latency", "simulate", "design", "threshold", "presets", "gnuradio")
_WITHOUT_KERNELS = ("ber", "latency", "presets", "gnuradio")  # these start sooner for never importing numba
EXAMPLES = """
    # Send a file through noise, and get it back.
    bmst-stream tx < any.file | bmst-stream channel --ebn0 1.5 | bmst-stream rx > copy
    # See what a command does, with its flags and more examples.
    bmst-stream rx --help
"""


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

    Exit status: 0, all arrived and was verified; 1, data was lost, damaged or cut short; 2, the call or the input is
    unusable; 130, interrupted.
    """


def application_for(named: list[str]) -> Any:
    """The application with these commands in full. If none is named, it can only list them all."""
    # Plain help: rich's takes as long to import as all the rest, and would read R[2,1] as markup.
    app = typer.Typer(
        cls=Commands,
        epilog=EXAMPLES,
        add_completion=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_root)
    for name in named or COMMANDS:
        module = import_module(f"bmst_stream.cli.commands.{name}")
        add = app.command(name, cls=Command, help=module.command.__doc__, epilog=module.EXAMPLES)
        # The list of commands needs only their descriptions, and building all their flags is slow.
        add(module.command if named else lambda: None)
    return typer.main.get_command(app)


def _announce_compiling() -> None:
    from bmst_stream.kernels.runtime.jit import announce_compiling

    gc.freeze()  # importing numba leaves a great many objects and no garbage
    announce_compiling(lambda: say("compiling for this processor; later runs start at once"))


def invoke(arguments: list[str]) -> int:
    if arguments[:1] == ["--"]:
        arguments = arguments[1:]
    named = [name for name in arguments[:1] if name in COMMANDS]
    if named:
        speak_as(named[0])
    application = application_for(named)
    if not arguments:
        with contextlib.redirect_stdout(sys.stderr), contextlib.suppress(typer.Exit):
            application.make_context("bmst-stream", ["--help"])
        return UNUSABLE
    try:
        with application.make_context("bmst-stream", list(arguments)) as context:
            if named and named[0] not in _WITHOUT_KERNELS and not {"-h", "--help"} & set(arguments):
                _announce_compiling()
            return application.invoke(context) or 0
    except typer.Exit as stop:
        return stop.exit_code
