"""Runs the commands of this installation, or of another, in a scratch folder."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

PIPE, NOTHING = subprocess.PIPE, subprocess.DEVNULL
LINK = ("channel --ebn0 1.5", "rx")
_started: list[subprocess.Popen] = []


class Installation(NamedTuple):
    """A Python that has bmst-stream, and the environment to run it in."""

    python: str
    environment: dict[str, str]

    def launch(self, *arguments: str | Path, **streams: Any) -> Any:
        _started.append(subprocess.Popen([self.python, *arguments], env=self.environment, bufsize=0, **streams))
        return _started[-1]

    def start(self, line: str, stdin: Any = NOTHING, stdout: Any = NOTHING) -> Any:
        return self.launch("-m", "bmst_stream", *line.split(), stdin=stdin, stdout=stdout, stderr=NOTHING)

    def over_pipes(self, *lines: str) -> list[Any]:
        stages: list[Any] = []
        for line in lines:
            stages.append(self.start(line, stages[-1].stdout if stages else PIPE, PIPE))
            if len(stages) > 1:
                stages[-2].stdout.close()
        return stages

    def json_lines(self, line: str) -> list[Any]:
        return [json.loads(row) for row in self.start(line, stdout=PIPE).communicate()[0].splitlines()]


THIS = Installation(sys.executable, dict(os.environ))


def over_zeromq(*lines: str) -> list[str]:
    return [
        line + f" -i ipc://{place - 1}" * (place > 0) + f" -o ipc://{place}" * (place < len(lines) - 1)
        for place, line in enumerate(lines)
    ]


def last_report() -> dict[str, Any]:
    """From a stage that was given `--report report`."""
    return json.loads(Path("report").read_text().splitlines()[-1])


@contextlib.contextmanager
def scratch() -> Iterator[None]:
    """A working folder, which goes at the end with every process that was started."""
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            yield
        finally:
            while _started:
                with _started.pop() as process:
                    process.kill()
            os.chdir("/")
