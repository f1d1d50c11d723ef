"""The tutorial's live link, which the reader leaves running."""

import re
import socket
import subprocess
import sys

from tests.docs.pages import ROOT, blocks_of
from tests.support.running import PATIENCE, pipeline, reports, until


def free_ports():
    with socket.socket(type=socket.SOCK_DGRAM) as first, socket.socket(type=socket.SOCK_DGRAM) as second:
        first.bind(("127.0.0.1", 0))
        second.bind(("127.0.0.1", 0))
        return {"5000": str(first.getsockname()[1]), "5001": str(second.getsockname()[1])}


def test_a_datagram_crosses_the_link(start):
    ports = free_ports()
    blocks = [block for block in blocks_of(ROOT / "docs" / "tutorial.md") if block.remark.endswith("test_tutorial.py")]
    link, program = (re.sub("500[01]", lambda port: ports[port[0]], block.text) for block in blocks)
    *stages, receiver = (stage.strip().removeprefix("bmst-stream ") for stage in link.split("|"))
    pipeline(start, *stages, f"{receiver} --report rx.json --interval 0.1")
    until(lambda: any(report["frames"] for report in reports("rx.json")))
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=PATIENCE)
    assert done.stdout == "b'hello'\n"
