"""Redraws docs/pictures/reception.png: what `rx --plot` shows of a signal that drifts and fades."""

import subprocess
import sys
import tempfile
from pathlib import Path

PICTURE = Path(__file__).resolve().parents[2] / "docs/pictures/reception.png"
RATES = "--symbol-rate=50k --sample-rate=200k"
FAULTS = "--carrier-offset=1500 --drift=-60 --fading-block=150k --dc=0.2"


def run(line: str, folder: str, *more: str) -> int:
    return subprocess.run([sys.executable, "-m", "bmst_stream", *line.split(), *more], cwd=folder).returncode


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        statuses = [
            run(f"tx -q --test-bits=1.2M --preset=low-latency --modulation=qpsk {RATES} -o sent", folder),
            run(f"channel -q --ebn0=7.5 --seed=3 {FAULTS} -i sent -o pass.cu8", folder),
            run(f"rx -q {RATES} -i pass.cu8 -o copy", folder, f"--plot={PICTURE}"),
        ]
    if statuses != [0, 0, 1]:
        sys.exit("the picture should show a fade that loses data")


if __name__ == "__main__":
    main()
