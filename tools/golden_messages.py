"""Writes the stored samples of the message and SigMF formats. Run it for a new version, and keep the old files."""

import subprocess
import sys
from pathlib import Path

from bmst_stream.formats.wire import VERSION

STEM = Path(__file__).parents[1] / f"tests/golden/messages-v{VERSION}"
TX = ["tx", "--test-bits=400", "--order=256", "--memory=2"]


def stage(*arguments: str, data: bytes = b"") -> bytes:
    command = [sys.executable, "-m", "bmst_stream", *arguments]
    return subprocess.run(command, input=data, stdout=subprocess.PIPE, check=True).stdout


def main() -> None:
    data = b""
    for arguments in (TX, ["channel", "--ebn0=8", "--seed=1"], ["rx", "--output-format=msgpack"]):
        data = stage(*arguments, data=data)
        Path(f"{STEM}-{arguments[0]}.msgpack").write_bytes(data)
    stage(*TX, "--output-format=s8", f"--output={STEM}.sigmf-meta")


if __name__ == "__main__":
    main()
