"""Simulates the points of the manual's error-rate pictures, and reads them back.

Each stored line holds a point's counts and the command, with its seed, that gives them.
"""

import json
import shlex
import subprocess
import sys
from itertools import count
from pathlib import Path
from typing import NamedTuple

from bmst_stream import Code
from bmst_stream.analysis import Experiment, read_points

ROOT = Path(__file__).resolve().parents[2]
PRESET_POINTS, RIVAL_POINTS = "error-rates-presets.jsonl", "error-rates-rivals.jsonl"
LOWEST_BER = 1e-7


class Sweep(NamedTuple):
    """Eb/N0 rises from `start` by `step`, until a point of so many `bits` has next to no error."""

    start: float
    step: float
    bits: float
    frames_lost: int = 10  # at which a point stops sooner


PRESETS = {
    "near-capacity": Sweep(0.35, 0.05, 1e9),
    "default": Sweep(0.65, 0.05, 1e9),
    "low-latency": Sweep(1.0, 0.1, 4e8, frames_lost=60),
    "mobile": Sweep(0.9, 0.1, 2e8),
    "rate-1/4": Sweep(-0.35, 0.05, 2e8),
    "rate-1/3": Sweep(-0.05, 0.05, 2e8),
    "rate-2/3": Sweep(1.3, 0.05, 2e8),
    "rate-3/4": Sweep(1.85, 0.05, 2e8),
    "rate-7/8": Sweep(3.1, 0.05, 2e8),
}
# For each: the program, then each Eb/N0 with its bits.
RIVALS = {
    "viterbi": (
        "tools/speed/gnuradio_decoders.py --decoder viterbi",
        {0.5: 1e6, 1: 1e6, 1.5: 1e6, 2: 1e6, 2.5: 1e6, 3: 2e6, 3.5: 5e6, 4: 1e7, 4.5: 3e7, 5: 6e7},
    ),
    "dvb-s2": ("tools/pictures/dvb_s2.py", {0.5: 1e6, 0.6: 1e6, 0.7: 5e6, 0.75: 1e7, 0.8: 2e7, 0.85: 5e7, 0.9: 5e7}),
}


class Count(NamedTuple):
    """One point of any curve."""

    ebn0_db: float
    bits: int
    bit_errors: int


def _output_of(*arguments: str) -> dict:
    printed = subprocess.run([sys.executable, *arguments], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
    report = json.loads(printed)
    print(f"{shlex.join(arguments)}: {report['bit_errors']} errors in {report['bits']:.1e} bits", file=sys.stderr)
    return report


def measure_preset(name: str, folder: Path) -> None:
    """Points that the file holds already are not run again."""
    sweep = PRESETS[name]
    for index in count():
        level = sweep.start + index * sweep.step
        line = f"--preset {name} --ebn0 {level:.2f} --bits {sweep.bits:g} --frames-lost {sweep.frames_lost}"
        saving = [f"--save={folder / PRESET_POINTS}", "--jobs=1", "--json"]
        if _output_of("-m", "bmst_stream", "simulate", *line.split(), *saving)["ber"] < LOWEST_BER:
            return


def measure_rival(name: str, folder: Path) -> None:
    program, levels = RIVALS[name]
    records = [record for record in _rival_records(folder) if record["code"] != name]
    for ebn0_db, bits in levels.items():
        line = f"{program} --ebn0 {ebn0_db} --bits {bits:g} --seed 0"
        report = _output_of(*line.split())
        counts = {key: report[key] for key in Count._fields}
        records.append({"format": 1, "code": name, **counts, "command": f"python {line}"})
    (folder / RIVAL_POINTS).write_text("".join(json.dumps(record) + "\n" for record in records))


def _rival_records(folder: Path) -> list[dict]:
    path = folder / RIVAL_POINTS
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


def curve_of(name: str, folder: Path) -> list[Count]:
    if name in RIVALS:
        records = [record for record in _rival_records(folder) if record["code"] == name]
        return sorted(Count(*(record[key] for key in Count._fields)) for record in records)
    experiment = Experiment(Code.preset(name))
    # Of two releases' points at one level, the later stands.
    points = {point.ebn0_db: point for point in read_points(folder / PRESET_POINTS) if point.experiment == experiment}
    return sorted(Count(level, point.counts.bits, point.counts.bit_errors) for level, point in points.items())
