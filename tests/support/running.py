"""Runs commands for the tests: in this process where that will do, as real processes where it matters."""

import contextlib
import json
import select
import shlex
import socket
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import msgpack
import numpy as np
import pytest

from bmst_stream.cli.main import run

PATIENCE = 120  # seconds; only a hang ever takes them


def random_bytes(size, seed=0):
    return np.random.default_rng(seed).bytes(size)


def reports(path):
    text = Path(path).read_text() if Path(path).exists() else ""
    return [json.loads(line) for line in text.rpartition("\n")[0].splitlines()]


def last_report(path):
    return (reports(path) or [{}])[-1]


def messages_in(path):
    with open(path, "rb") as file:
        return list(msgpack.Unpacker(file))


def save_messages(path, messages):
    Path(path).write_bytes(b"".join(map(msgpack.packb, messages)))


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


def free_udp_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value


def read_exactly(pipe, size):
    data = b""
    while len(data) < size:
        assert select.select([pipe], [], [], PATIENCE)[0], f"only {len(data)} of {size} bytes came"
        assert (more := pipe.read(size - len(data))), "the pipe was closed"
        data += more
    return data


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    def refused(self, cause):
        """Whether it ended as bad input must: status 2, and one line that names the cause."""
        return self.status == 2 and len(self.err.splitlines()) == 1 and cause in self.err


@pytest.fixture
def folder(monkeypatch):
    """The working folder, with a path short enough for sockets."""
    with tempfile.TemporaryDirectory(prefix="bmst") as name, monkeypatch.context() as patch:
        patch.chdir(name)
        yield Path(name)


@pytest.fixture
def cli(folder, capfd):
    """Runs a command line in this process; with `expect`, also checks its exit status."""

    def call(line, expect=None):
        status, (out, err) = run(shlex.split(line)), capfd.readouterr()
        assert expect in (None, status), err
        return Outcome(status, out, without_compiling(err))

    return call


def without_compiling(text):
    return "".join(line for line in text.splitlines(keepends=True) if ": compiling" not in line)


class Process(subprocess.Popen):
    def __init__(self, line, log, **streams):
        self.log = log
        with open(log, "wb") as file:
            streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": file} | streams
            super().__init__([sys.executable, "-m", "bmst_stream", *shlex.split(line)], bufsize=0, **streams)

    @property
    def err(self):
        return without_compiling(self.log.read_text())

    def outcome(self):
        status = self.wait(PATIENCE)
        assert "Traceback" not in self.err
        return Outcome(status, "", self.err)


@pytest.fixture
def start(folder):
    """Starts a command line as a process, which ends with the test at the latest."""
    with contextlib.ExitStack() as stack:
        logs = (folder / f"process-{number}.log" for number in range(1000))

        def launch(line, **streams):
            process = stack.enter_context(Process(line, next(logs), **streams))
            stack.callback(process.kill)
            return process

        yield launch


def pipeline(start, *lines, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL):
    processes = []
    for place, line in enumerate(lines, 1):
        source = processes[-1].stdout if processes else stdin
        processes.append(start(line, stdin=source, stdout=stdout if place == len(lines) else subprocess.PIPE))
        if len(processes) > 1:
            source.close()
    return processes


def peak_megabytes(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024
