"""Measures the presets, stores the figures beside their codes, and prints the tables of docs/presets.md.

A search climbs in steps of 0.05 dB to the first level at which a run shows a BER of at most 1e-6. That run may have
been lucky, so the listed level lies 0.1 dB higher, and a longer run with other data and noise gives its interval.
It takes about half an hour. The speeds are the benchmark's, so that all of the manual's come from one run.
"""

import argparse
import json
import math
from pathlib import Path
from typing import Any

from bmst_stream import Code
from bmst_stream.analysis import Experiment, Point, Simulator, latency_bits, shannon_limit_db
from bmst_stream.cli.commands.presets import COLUMNS

STORE = Path(__file__).parent.parent / "bmst_stream" / "codes" / "presets.json"
TARGET_BER, STEP_DB, MARGIN_DB = 1e-6, 0.05, 0.1
SEARCH_BITS, PROOF_BITS, MOST_BITS = 5 * 10**8, 2 * 10**9, 10**10
RUN_COLUMNS = {
    "preset": "preset",
    "ebn0_db": "Eb/N0 dB",
    "bits": "bits",
    "frames": "frames",
    "bit_errors": "wrong bits",
    "ber_high": "BER at most",
}


def first_good_point(simulator: Simulator, experiment: Experiment, ebn0_db: float, bits: int) -> Point:
    while True:
        [point] = simulator.sweep(experiment, [round(ebn0_db, 2)], bits=bits, errors=int(bits * TARGET_BER))
        if point.stop == "bits" and (not point.ber or point.ber_interval[1] <= TARGET_BER):
            return point
        ebn0_db += STEP_DB


def measure_level(simulator: Simulator, code: Code) -> dict[str, float]:
    limit_db = shannon_limit_db(code.k / code.n)
    edge = first_good_point(simulator, Experiment(code), STEP_DB * math.ceil(limit_db / STEP_DB + 5), SEARCH_BITS)
    proof = first_good_point(simulator, Experiment(code, seed=1), edge.ebn0_db + MARGIN_DB, PROOF_BITS)
    return figures_of(with_an_error(simulator, proof), limit_db)


def with_an_error(simulator: Simulator, point: Point) -> Point:
    """The interval of a run with no error is very wide, so such a run goes on until its first."""
    return point if point.ber else simulator.sweep(point.experiment, [point.ebn0_db], bits=MOST_BITS, errors=1)[0]


def figures_of(proof: Point, limit_db: float) -> dict[str, float]:
    return {
        "rate": round(proof.experiment.rate, 3),
        "ebn0_db": proof.ebn0_db,
        "gap_db": round(proof.ebn0_db - limit_db, 2),
        "bits": proof.counts.bits,
        "frames": proof.counts.frames,
        "bit_errors": proof.counts.bit_errors,
        "ber_high": float(f"{proof.ber_interval[1]:.1e}"),
    }


def measure_latency(simulator: Simulator, code: Code, ebn0_db: float) -> dict[str, float]:
    run = simulator.sweep(Experiment(code), [ebn0_db], bits=2 * 10**7)[0].report()
    return {
        "latency_bits_worst": latency_bits(code) + code.default_spread * code.n,
        "latency_bits_mean": int(round(code.n * (run["delay_layers_mean"] + 1), -2)),
    }


def read_speeds(path: Path) -> dict[str, float]:
    rows = map(json.loads, path.read_text().splitlines())
    return {row["case"]: row["value"] for row in rows if "case" in row}


def cell(key: str, value: Any) -> str:
    if key in ("bits", "ber_high"):
        return f"{value:.{0 if key == 'bits' else 1}e}".replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")
    return str(value)


def table(presets: dict[str, Any], columns: dict[str, str]) -> str:
    rows = [
        {"preset": f"`{name}`", **preset["code"], "delay": preset["delay"], **preset["measured"]}
        for name, preset in presets.items()
    ]
    alignment = ["---" if isinstance(rows[0][key], str) else "--:" for key in columns]
    lines = [columns.values(), alignment, *([cell(key, row[key]) for key in columns] for row in rows)]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="the presets to measure; all unless given")
    parser.add_argument("--keep-ebn0", action="store_true", help="do not measure the levels again")
    parser.add_argument("--speeds", type=Path, help="what tools/speed/benchmark.py --json printed, at these levels")
    arguments = parser.parse_args()
    stored = json.loads(STORE.read_text())
    with Simulator(jobs=1) as simulator:
        for name in arguments.names or stored["presets"]:
            code, measured = Code.preset(name), stored["presets"][name]["measured"]
            if not arguments.keep_ebn0:
                measured |= measure_level(simulator, code)
            measured |= measure_latency(simulator, code, measured["ebn0_db"])
            if arguments.speeds:
                measured["decoder_mbps"] = round(read_speeds(arguments.speeds)[f"`{name}`, {measured['ebn0_db']} dB"])
            STORE.write_text(json.dumps(stored, indent=1) + "\n")
    print(table(stored["presets"], COLUMNS), table(stored["presets"], RUN_COLUMNS), sep="\n")


if __name__ == "__main__":
    main()
