"""`bmst-stream prepare`."""

import time
from typing import Annotated

from bmst_stream.cli.flags.options import count_option, option
from bmst_stream.cli.terminal.notices import clear_rows, on_terminal, say, show_in_row
from bmst_stream.cores import core_count

EXAMPLES = """
    # Run this once after installing or upgrading, as the user who will run the radio.
    bmst-stream prepare
"""
_BAR_WIDTH = 30
_MOST_JOBS = 1024


def command(
    jobs: Annotated[
        int | None,
        count_option("--jobs", help="Processes that compile, each in about 300 MB. Default: one for each core."),
    ] = None,
    quiet: Annotated[bool, option("-q", "--quiet", help="Show no progress, only errors.")] = False,
) -> None:
    """Compile now, so that no later run has to wait.

    The fast parts of this program, its kernels, are compiled for your processor when they are first needed, and then
    kept. A live radio cannot wait for that. This command compiles them all, for every code and for the modem.
    """
    from bmst_stream.codes.checks import whole_number
    from bmst_stream.kernels.runtime.ahead import compile_ahead, every_kernel
    from bmst_stream.kernels.runtime.cache import cache_folder

    jobs = core_count() if jobs is None else whole_number("the number of jobs", jobs, 1, _MOST_JOBS)
    names, began, compiled = every_kernel(), time.monotonic(), 0
    if not quiet:
        say(f"preparing {len(names)} kernels for this processor")
        _show_progress(0, len(names))
    try:
        for done, was_missing in enumerate(compile_ahead(names, jobs), 1):
            compiled += was_missing
            if not quiet:
                _show_progress(done, len(names))
    finally:
        clear_rows()
    if not quiet:
        work = f"compiled {compiled} in {time.monotonic() - began:.0f} s" if compiled else "nothing had to be compiled"
        say(f"{work}; all are kept in {cache_folder()}")


def _show_progress(done: int, count: int) -> None:
    if on_terminal():
        filled = _BAR_WIDTH * done // count
        show_in_row(f"[{'#' * filled}{'.' * (_BAR_WIDTH - filled)}] {done} of {count}")
