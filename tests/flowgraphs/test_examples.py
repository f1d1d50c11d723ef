import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.running import PATIENCE, random_bytes

EXAMPLES = Path(__file__).parents[2] / "flowgraphs"
DATA = random_bytes(300_000)
pytestmark = pytest.mark.usefixtures("folder")


def example(name, *arguments):
    command = [sys.executable if name.endswith(".py") else "bash", EXAMPLES / name, *arguments]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(command, env=os.environ | {"PATH": path}, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("arguments", [("threads.py", "file", "copy"), ("recording.sh", "file", "soft", "copy")])
def test_a_file_is_copied(arguments):
    Path("file").write_bytes(DATA)
    example(*arguments)
    assert Path("copy").read_bytes() == DATA


def test_processes():
    assert example("processes.py") == "10000000 bits, 0 wrong, 0 lost\n"


def test_zeromq_link():
    summary = example("zeromq_link.sh", "1e6", "5M", "3")
    assert all(part in summary for part in ("1 Mbit", "0 wrong, 0 lost", "latency p50"))


def test_zeromq_channel(start):
    Path("file").write_bytes(DATA)
    stages = start("tx -i file -o ipc://clean"), start("rx -i ipc://noisy -o copy")
    example("zeromq_channel.py", "ipc://clean", "ipc://noisy")
    assert [stage.outcome().status for stage in stages] == [0, 0]
    assert Path("copy").read_bytes() == DATA
