"""The `gnuradio` command."""

import json
import subprocess
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from bmst_stream.cli.flags.options import option
from bmst_stream.cli.terminal.notices import say
from bmst_stream.errors import ParameterError

EXAMPLES = """
    # Keep the blocks in a folder of your own, and take them out again.
    bmst-stream gnuradio --directory my-blocks
    bmst-stream gnuradio --directory my-blocks --remove
"""

_FOLDER = "bmst-stream"
_PATTERN = "bmst_*.block.yml"
_IMPORTS = "imports: import gr_bmst"
_PATIENCE_SECONDS = 120

# Run in a process of its own: a GNU Radio built for another NumPy prints pages, or crashes, on import.
_ASK_COMPANION = """
import os, gnuradio.gr, gnuradio.blocks
from gnuradio.grc.core.Config import Config
folder = getattr(Config, "hier_block_lib_dir", None) or os.environ.get("GRC_HIER_PATH")
if not folder:
    # GNU Radio 3.11 takes its state folder, unless only the older one exists.
    state, older = gnuradio.gr.paths.persistent(), os.path.expanduser("~/.grc_gnuradio")
    folder = older if os.path.exists(older) and not os.path.exists(state) else state
print(folder)
"""


def command(
    directory: Annotated[
        Path | None,
        option(
            "--directory",
            metavar="DIR",
            help="Write the blocks into this folder, which should be on GRC_BLOCKS_PATH. Default: Companion's own.",
        ),
    ] = None,
    remove: Annotated[bool, option("--remove", help="Take the blocks out again.")] = False,
) -> None:
    """Add the blocks to GNU Radio Companion.

    They appear under BMST, and flowgraphs find this installation by themselves. The installation must use GNU Radio's
    own Python and its version of NumPy. On Debian, run these commands in a copy of the source:

    \b
      /usr/bin/python3 -m venv --system-site-packages ~/bmst
      ~/bmst/bin/pip install . "numpy==$(/usr/bin/python3 -c 'import numpy; print(numpy.__version__)')"
      ~/bmst/bin/bmst-stream gnuradio
    """
    folder = (directory or _companion_folder()) / _FOLDER
    descriptions = {} if remove else _descriptions()
    stale = [path for path in folder.glob(_PATTERN) if path.name not in descriptions]
    for path in stale:
        path.unlink()
    if remove:
        if folder.is_dir() and not any(folder.iterdir()):
            folder.rmdir()
        say(f"removed {len(stale)} blocks from {folder}")
        return
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in descriptions.items():
        (folder / name).write_text(text, encoding="utf-8")
    say(f"wrote {len(descriptions)} blocks to {folder}; if Companion is open, choose Reload Blocks")


def _companion_folder() -> Path:
    try:
        answer = subprocess.run(
            [sys.executable, "-c", _ASK_COMPANION],
            capture_output=True,
            text=True,
            errors="surrogateescape",
            timeout=_PATIENCE_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise ParameterError("GNU Radio did not say where its blocks go; name a folder with --directory") from None
    if answer.returncode:
        cause = (answer.stderr.strip().splitlines() or ["it crashed"])[-1]
        raise ParameterError(f"this Python cannot import GNU Radio ({cause}); --help says how to install beside it")
    return Path(answer.stdout.splitlines()[-1])


def _descriptions() -> dict[str, str]:
    spec = find_spec("gr_bmst")
    paths = sorted(Path(spec.origin).with_name("grc").glob(_PATTERN)) if spec and spec.origin else []
    if not paths:
        raise ParameterError("this installation lacks gr_bmst or its block descriptions; install it again")
    imports = f"imports: {json.dumps(_import_lines())}"
    return {path.name: path.read_text(encoding="utf-8").replace(_IMPORTS, imports) for path in paths}


def _import_lines() -> str:
    """Companion runs flowgraphs with the system's Python, which does not see into a virtual environment."""
    if sys.prefix == sys.base_prefix:
        return "import gr_bmst"
    # These lines are a Mako template, to which $ and < mean something.
    packages = ascii(sysconfig.get_path("purelib")).replace("$", r"\x24").replace("<", r"\x3c")
    # Companion sorts a flowgraph's imports, and two spaces put this one first. The environment goes first on the
    # path, so that an older numba from the system does not win; `addsitedir` finds an editable install.
    return (
        f"from  site import addsitedir; import sys; sys.path[:0] = {{{packages}}} - {{*sys.path}}; "
        f"addsitedir({packages})\nimport gr_bmst"
    )
