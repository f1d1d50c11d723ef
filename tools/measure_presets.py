"""Measures every preset, stores the figures beside its code, and prints the table for docs/presets.md.

A preset's Eb/N0 is the lowest on a grid of 0.05 dB with a BER of at most 1e-6 over 1e9 bits. That takes some
minutes. With --keep-ebn0, only latency and speed are measured again; run that on an idle machine.
"""

import argparse
import json
import math
import statistics
from pathlib import Path

from bmst_stream import Code
from bmst_stream.analysis import Experiment, Simulator, shannon_limit_db
from bmst_stream.cli.commands.presets import COLUMNS

STORE = Path(__file__).parent.parent / "bmst_stream" / "codes" / "presets.json"
BITS, TARGET_BER, STEP_DB = 10**9, 1e-6, 0.05


def lowest_ebn0(simulator: Simulator, experiment: Experiment, limit_db: float) -> float:
    step = math.ceil((limit_db + 0.3) / STEP_DB)
    while True:
        ebn0_db = round(step * STEP_DB, 2)
        [point] = simulator.sweep(experiment, [ebn0_db], bits=BITS, errors=int(BITS * TARGET_BER) + 1)
        if point.ber <= TARGET_BER and point.stop == "bits":
            return ebn0_db
        step += 1


def measure(simulator: Simulator, name: str, ebn0_db: float | None) -> dict[str, float]:
    code = Code.preset(name)
    experiment, limit_db = Experiment(code), shannon_limit_db(code.k / code.n)
    if ebn0_db is None:
        ebn0_db = lowest_ebn0(simulator, experiment, limit_db)
    runs = [simulator.sweep(experiment, [ebn0_db], bits=10**7, errors=0)[0].report() for _ in range(5)]
    return {
        "rate": round(experiment.rate, 3),
        "ebn0_db": ebn0_db,
        "gap_db": round(ebn0_db - limit_db, 2),
        "latency_bits_worst": code.n * (code.default_delay + 1),
        "latency_bits_mean": int(round(code.n * (runs[0]["delay_layers_mean"] + 1), -2)),
        "decoder_mbps": round(statistics.median(run["decoder_mbps"] for run in runs)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep-ebn0", action="store_true")
    keep = parser.parse_args().keep_ebn0
    stored = json.loads(STORE.read_text())
    print(f"| {' | '.join(COLUMNS.values())} |\n|---|---|{'--:|' * (len(COLUMNS) - 2)}")
    with Simulator(jobs=1) as simulator:
        for name, preset in stored["presets"].items():
            preset["measured"] = measure(simulator, name, preset["measured"]["ebn0_db"] if keep else None)
            row = {"preset": f"`{name}`", **preset["code"], "delay": preset["delay"], **preset["measured"]}
            print(f"| {' | '.join(str(row[key]) for key in COLUMNS)} |", flush=True)
    STORE.write_text(json.dumps(stored, indent=1) + "\n")


if __name__ == "__main__":
    main()
