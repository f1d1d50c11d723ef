import subprocess
import sys

import pytest

from bmst_stream import __version__
from bmst_stream.cli.application import COMMANDS


def test_version(cli):
    assert cli("--version", 0).out == f"bmst-stream {__version__}\n"


def test_help_lists_every_command_and_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "bmst_stream", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert all(f"\n  {name} " in done.stdout for name in COMMANDS)
    assert not {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()} & {"numpy", "numba", "zmq"}


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_help(cli, name):
    assert f"Usage: bmst-stream {name}" in cli(f"{name} --help", 0).out


def test_no_command_shows_the_usage_and_fails(cli):
    outcome = cli("", 2)
    assert (outcome.out, "Usage" in outcome.err) == ("", True)


@pytest.mark.parametrize(("line", "cause"), [("send", "No such command"), ("tx --nonsense", "No such option")])
def test_usage_errors_take_one_line(cli, line, cause):
    assert cli(line).refused(cause)


def test_a_warning_takes_one_line(cli):
    cli("tx --test-bits 8000 --interleaver random -o signal", 0)
    (line,) = cli("rx -q -i signal -o copy", 0).err.splitlines()
    assert line.startswith("bmst-stream rx: ") and "exact" in line
