"""Writes the stored samples of messages, SigMF and WAV. It adds those of a new version, and never replaces a file."""

import subprocess
import sys
from pathlib import Path

GOLDEN = Path(__file__).parents[1] / "tests/golden"
TX = "tx --test-bits=400 --order=256 --memory=2"
QPSK = f"{TX} --modulation=qpsk --spread=2"
MODEM = f"{TX} --modulation=16qam --spread=2 --symbol-rate=1000 --sample-rate=2500 --rolloff=0.35 --shift=-100"
SAMPLES = {
    "messages-v1-tx.msgpack": TX,
    "messages-v1-channel.msgpack": "channel --ebn0=8 --seed=1 --input=messages-v1-tx.msgpack",
    "messages-v1-rx.msgpack": "rx --output-format=msgpack --input=messages-v1-channel.msgpack",
    "messages-v1.sigmf-meta": f"{TX} --output-format=s8",
    "messages-v2-qpsk.msgpack": QPSK,
    "messages-v2-qpsk.wav": f"{QPSK} --output-format=cu8",
    "messages-v2-modem.msgpack": MODEM,
    "messages-v2-modem.sigmf-meta": f"{MODEM} --output-format=cs8",
}


def main() -> None:
    for name, line in SAMPLES.items():
        if not (GOLDEN / name).exists():
            command = [sys.executable, "-m", "bmst_stream", *line.split(), f"--output={name}"]
            subprocess.run(command, cwd=GOLDEN, check=True)


if __name__ == "__main__":
    main()
