"""The stages against GNU Radio's stock ZeroMQ blocks. One GNU Radio process serves all the cases of a test."""

import contextlib
import itertools
import json
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from bmst_stream.cli.main import run
from bmst_stream.link.prbs import Prbs
from tests.support.running import PATIENCE, until

PYTHON = "/usr/bin/python3"
DATA = Prbs().take(10_000)
MODES = list(itertools.product([False, True], [None, "", "radio"]))  # pass_tags, and the key; None is PUSH/PULL


@pytest.fixture(scope="module", autouse=True)
def gnuradio():
    with contextlib.suppress(OSError, subprocess.CalledProcessError):
        return subprocess.run([PYTHON, "-c", "import gnuradio.zeromq"], capture_output=True, check=True)
    give_up = pytest.fail if os.environ.get("BMST_REQUIRE_GNURADIO") == "1" else pytest.skip
    return give_up(f"GNU Radio is not installed for {PYTHON}")


def run_against(jobs, lines, done=lambda: True):
    """The exit status of each line."""
    command = [PYTHON, Path(__file__).with_name("gr_zeromq_peer.py"), json.dumps(jobs)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as peer:
        try:
            assert b"ready\n" in peer.stdout
            with ThreadPoolExecutor(len(lines)) as pool:
                lines = [line if "--timeout" in line else f"{line} --timeout {PATIENCE}" for line in lines]
                statuses = pool.map(run, map(str.split, lines))
                peer.stdin.write(b"go\n")
                peer.stdin.flush()
                statuses = list(statuses)
            until(done)
        finally:
            peer.kill()
    return statuses


@pytest.fixture
def noisy(cli):
    cli("tx --test-bits 80000 -o signal", 0)
    cli("channel --ebn0 2 --seed 1 -i signal --output-format f32 -o noisy", 0)
    cli("rx --input-format f32 -i noisy -o file", 0)
    return Path("noisy").read_bytes()


def test_gnu_radio_sends_to_rx(noisy):
    jobs, lines = [], []
    for number, (tags, key) in enumerate(MODES):
        jobs.append({"send": "noisy", "address": f"ipc://{number}", "tags": tags, "key": key})
        flags = "" if key is None else f"--sub --input-key={key}"
        lines.append(f"rx --input-format f32 -i ipc://{number} {flags} -o copy{number}")
    assert run_against(jobs, lines) == [0] * len(MODES)
    assert [Path(f"copy{number}").read_bytes() for number in range(len(MODES))] == [DATA] * len(MODES)


def test_the_stages_send_to_gnu_radio(noisy):
    jobs = [{"save": "bytes", "address": "ipc://rx", "tags": True, "item": 1}]
    lines = ["rx -i signal -o ipc://rx --output-format bytes --output-tags"]
    expected = {"bytes": DATA}
    for number, (tags, key) in enumerate(MODES):
        jobs.append({"save": f"saved{number}", "address": f"ipc://{number}", "tags": tags, "key": key})
        flags = ("" if key is None else f"--pub --output-key={key}") + " --output-tags" * tags
        lines.append(f"channel --ebn0 2 --seed 1 -i signal --output-format f32 -o ipc://{number} {flags}")
        expected[f"saved{number}"] = noisy
    whole = lambda: all(os.path.getsize(name) >= len(data) for name, data in expected.items())  # noqa: E731
    assert run_against(jobs, lines, whole) == [0] * len(lines)
    assert {name: Path(name).read_bytes() for name in expected} == expected


def test_mixed_up_modes_are_named(noisy, capfd):
    Path("odd").write_bytes(b"\1" * 1001)
    cases = {
        "add --sub": ({"key": ""}, "rx --input-format f32 -o out"),
        "leave out --sub": ({}, "rx --input-format f32 -o out --sub"),
        "give --input-format": ({}, "rx -o out --timeout 2"),
        "the key 'theirs'": ({"key": "theirs"}, "rx --input-format f32 -o out --sub --input-key ours --timeout 2"),
        "with no key": ({"key": ""}, "rx --input-format f32 -o out --sub --input-key ours --timeout 2"),
        "whole number of f32": ({"send": "odd", "item": 1}, "rx --input-format f32 -o out --timeout 2"),
        "use --input-format f32": ({}, "rx --input-format s8 -o out --timeout 2"),
    }
    jobs = [
        {"send": "noisy", "address": f"ipc://{n}", "tags": False} | job for n, (job, _) in enumerate(cases.values())
    ]
    lines = [f"{line} -i ipc://{number}" for number, (_, line) in enumerate(cases.values())]
    jobs.append({"save": "saved", "address": "ipc://tx", "tags": False, "key": "theirs"})
    lines.append("tx --test-bits 2e6 --rate 1M --output-format f32 --pub --output-key ours -o ipc://tx")
    assert run_against(jobs, lines) == [2] * len(cases) + [0]
    said = capfd.readouterr().err
    assert [advice for advice in (*cases, "asks for the key 'theirs'") if advice not in said] == []
