"""Runs the manual's examples: each page's commands in order in one folder, and then its Python as one script."""

import contextlib
import importlib.util
import os
import shlex
import signal
import subprocess
import sys

import pytest

from tests.docs.pages import PAGES, ROOT, blocks_of, name_of
from tests.support.running import PATIENCE, random_bytes

RUN = ("sh", "python")
NEEDS_A_RADIO, RUN_BY = "needs a radio", "run by "


def script_of(page, language):
    return "\n".join(block.text for block in blocks_of(page) if block.language == language and not block.remark)


def run_to_its_end(command, folder):
    """Whatever it leaves in the background is ended too."""
    environment = os.environ | {"PATH": f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}"}
    with open("output.log", "wb") as log:
        streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
        process = subprocess.Popen(command, env=environment, start_new_session=True, **streams)
    try:
        status = process.wait(3 * PATIENCE)
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    output = (folder / "output.log").read_text(errors="replace")
    assert status == 0 and "Traceback" not in output, output[-3000:]


@pytest.mark.parametrize("page", [page for page in PAGES if any(script_of(page, each) for each in RUN)], ids=name_of)
def test_examples_run(page, folder):
    commands, python = (script_of(page, language) for language in RUN)
    needs_gnuradio = any(
        word in commands + python for word in ("import gr_bmst", "from gnuradio", "bmst-stream gnuradio")
    )
    if needs_gnuradio and not importlib.util.find_spec("gnuradio") and not os.environ.get("BMST_REQUIRE_GNURADIO"):
        pytest.skip("GNU Radio is not installed for this Python")
    (folder / "any.file").write_bytes(random_bytes(100_000))
    (folder / "bin").mkdir()
    for name, arguments in (("bmst-stream", "-m bmst_stream"), ("python", "")):
        (folder / "bin" / name).write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} {arguments} "$@"\n')
        (folder / "bin" / name).chmod(0o755)
    if commands:
        run_to_its_end(["bash", "-exo", "pipefail", "-c", commands], folder)
    if python:
        (folder / "example.py").write_text(python, encoding="utf-8")
        run_to_its_end([sys.executable, "example.py"], folder)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_no_example_escapes(page):
    for block in blocks_of(page):
        assert block.language in (*RUN, "text", "json"), block.text
        if block.remark.startswith(RUN_BY):
            assert (ROOT / block.remark.removeprefix(RUN_BY)).is_file()
        else:
            assert block.remark in ("", NEEDS_A_RADIO)
