"""Takes all the speeds in one run, and prints them as tables. Run it on an idle Linux machine.

The cases of a table take turns, round after round, so that they all meet the same noise from the machine. Each
figure is a median over the rounds. A ratio to another release is the median of the ratios within each round.
"""

import argparse
import json
import os
import platform
import shlex
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

import tables
from installation import THIS, Installation, scratch
from tables import Case, Figure, Table


def measure(table: Table, rounds: int, other: Installation | None) -> Iterator[dict[str, Any]]:
    ours: dict[str, list[Figure]] = {}
    theirs: dict[str, list[Figure]] = {}

    def take_turn(case: Case) -> None:
        for side, figures in (THIS, ours), (other if case.compared else None, theirs):
            for figure in case.measure(side) if side else []:
                figures.setdefault(figure.name, []).append(figure)

    for case in table.cases * table.warm_up:
        take_turn(case)
    ours.clear()
    theirs.clear()
    for case in table.cases * rounds:
        take_turn(case)
    for name, runs in ours.items():
        row = {"table": table.title, "case": name, "value": statistics.median(run.value for run in runs)}
        if others := theirs.get(name):
            row["other"] = statistics.median(run.value for run in others)
            row["ratio"] = statistics.median(a.value / b.value for a, b in zip(runs, others, strict=True))
        yield row | {"note": runs[-1].note}


def as_markdown(table: Table, rows: list[dict[str, Any]]) -> str:
    def cell(value: Any) -> str:
        return value if isinstance(value, str) else f"{value:,.0f}" if value >= 100 else f"{value:.3g}"

    headings = {"case": "Case", "value": table.unit, "other": "Other release", "ratio": "Ratio", "note": "Note"}
    keys = [key for key in headings if any(row.get(key) for row in rows)]
    lines = [[headings[key] for key in keys], ["---" if key in ("case", "note") else "--:" for key in keys]]
    lines += [[cell(row.get(key, "")) for key in keys] for row in rows]
    return f"\n## {table.title}\n\n" + "\n".join(f"| {' | '.join(line)} |" for line in lines)


def machine() -> dict[str, Any]:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    facts = {name.strip(): value.strip() for name, _, value in (line.partition(":") for line in lines)}
    return {
        "cpu": facts.get("model name", platform.machine()),
        "cores": len(os.sched_getaffinity(0)),
        "vectors": [flag for flag in ("avx2", "avx512bw") if flag in facts.get("flags", "").split()],
        "python": platform.python_version(),
        "numba": version("numba"),
        "load": round(os.getloadavg()[0], 1),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", metavar="PYTHON", help="take turns with the release that this Python has")
    parser.add_argument("--only", nargs="+", choices=tables.NAMES, default=tables.NAMES, help="these tables alone")
    parser.add_argument("--rounds", type=int, help="default: 5 for the quick tables, and 3 or 1 for the slow ones")
    parser.add_argument("--json", action="store_true", help="print JSON Lines in place of the tables")
    parser.add_argument("--gnuradio-python", default="/usr/bin/python3")
    parser.add_argument(
        "--reference",
        metavar="COMMAND",
        help="another decoder to take turns with: given --ebn0 DB, it prints a line of JSON with decoder_mbps",
    )
    arguments, began = parser.parse_args(), time.monotonic()
    # The other release must not find this one's modules.
    apart = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    other = Installation(os.path.abspath(arguments.against), apart) if arguments.against else None
    print(json.dumps({"version": 2, **machine()}), flush=True)
    subprocess.run([sys.executable, "-m", "bmst_stream", "prepare", "-q"], check=True)
    with scratch():
        for name, table in tables.every_table(arguments.gnuradio_python, shlex.split(arguments.reference or "")):
            if name in arguments.only:
                rows = list(measure(table, arguments.rounds or table.rounds, other))
                print("\n".join(map(json.dumps, rows)) if arguments.json else as_markdown(table, rows), flush=True)
    print(f"\nThis took {time.monotonic() - began:.0f} s.", file=sys.stderr)


if __name__ == "__main__":
    main()
