"""Runs the four stages as processes of their own, joined by ZeroMQ, and follows ber's report."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from bmst_stream.cli.terminal.notices import UNUSABLE, say
from bmst_stream.cli.terminal.status import STAGES, Report
from bmst_stream.errors import BmstError

INTERVAL = 0.25
_POLL = 0.1
_OVERTIME = 1.0
_LONGEST_FOLDER = 70  # a socket's whole path must fit in about 100 bytes
_RELAYED = ("compiling", "exact")


@dataclass(frozen=True)
class Plan:
    """The flags of each stage, beyond its ends; `seconds` is how long the stream lasts if its rate is held."""

    flags: dict[str, list[str]]
    seconds: float


class Chain(contextlib.ExitStack):
    """Leaving it ends the processes and removes their sockets."""

    def __init__(self, plan: Plan) -> None:
        super().__init__()
        self.overran = False
        self._plan = plan
        self._processes: dict[str, subprocess.Popen] = {}
        self._read = dict.fromkeys(STAGES, 0)
        self._said: set[str] = set()

    def reports(self) -> Iterator[Report]:
        """Ber's lines as they come, down to its last."""
        parent = "/tmp" if len(os.fsencode(tempfile.gettempdir())) > _LONGEST_FOLDER else None
        self._folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="bmst-", dir=parent)))
        self.callback(self._end_processes)
        # A stage reports once it is warm. The source's clock must not start before all the others are.
        for names in (STAGES[1:], STAGES[:1]):
            for name in names:
                self._start(name)
            self._await_reports(names)
        deadline = time.monotonic() + self._plan.seconds + _OVERTIME
        while True:
            ended = self._processes["ber"].poll() is not None
            for report in self._new_reports("ber"):
                yield report
                if report["final"]:
                    return
            self._check(STAGES if ended else STAGES[:-1], even_if_clean=ended)
            if time.monotonic() > deadline and not self.overran:
                self.overran = True
                self._processes["ber"].send_signal(signal.SIGINT)
            time.sleep(_POLL)

    def _start(self, name: str) -> None:
        place = STAGES.index(name)
        command = [sys.executable, "-m", "bmst_stream", name, *self._plan.flags[name], "--quiet"]
        command += [f"--report={self._folder / name}.jsonl", f"--interval={INTERVAL}"]
        command += [f"--input=ipc://{self._folder}/{place - 1}"] * (name != "tx")
        command += [f"--output=ipc://{self._folder}/{place}"] * (name != "ber")
        # If this command is killed outright, the stages give up by themselves.
        command += [f"--timeout={self._plan.seconds + 120}"]
        with open(self._folder / f"{name}.log", "wb") as log:
            self._processes[name] = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=log, start_new_session=True
            )

    def _await_reports(self, names: tuple[str, ...]) -> None:
        while True:
            ended = [name for name, process in self._processes.items() if process.poll() is not None]
            if all(map(self._has_reported, names)):
                return
            self._check(tuple(self._processes))
            # A traceback ends a stage with the same status as lost data, but no stage may end yet.
            if ended:
                raise self._failure(ended[0])
            time.sleep(_POLL)

    def _has_reported(self, name: str) -> bool:
        path = self._folder / f"{name}.jsonl"
        return path.exists() and path.stat().st_size > 0

    def _new_reports(self, name: str) -> list[Report]:
        with open(self._folder / f"{name}.jsonl", "rb") as file:
            file.seek(self._read[name])
            whole, newline, _ = file.read().rpartition(b"\n")
        self._read[name] += len(whole + newline)
        return [json.loads(line) for line in whole.splitlines()]

    def _check(self, names: tuple[str, ...], even_if_clean: bool = False) -> None:
        for name in names:
            status = self._processes[name].poll()
            lines = self._log(name)
            crashed = any(line.startswith("Traceback") for line in lines)
            failed = status is not None and (crashed or not 0 <= status < UNUSABLE)
            if failed or (even_if_clean and name == "ber"):
                raise self._failure(name)
            for line in set(lines) - self._said:
                self._said.add(line)
                if any(word in line for word in _RELAYED):
                    say(line)

    def _log(self, name: str) -> list[str]:
        lines = (self._folder / f"{name}.log").read_text(errors="replace").splitlines()
        return [line.removeprefix(f"bmst-stream {name}: ") for line in lines]

    def _failure(self, name: str) -> BmstError:
        lines, status = self._log(name), self._processes[name].returncode
        return BmstError(f"{name} failed: {lines[-1] if lines and status != -9 else f'status {status}'}")

    def _end_processes(self) -> None:
        for process in self._processes.values():
            process.kill()
        for process in self._processes.values():
            process.wait()
