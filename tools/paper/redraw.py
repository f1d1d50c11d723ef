"""Redraw the tables and figures of Huang and Ma's paper. See docs/analysis/paper.md.

python tools/paper/redraw.py --quick    two curves of each figure, few bits, into build/paper
python tools/paper/redraw.py --full     everything, into docs/analysis/paper; resumes from the points stored there
python tools/paper/redraw.py --draw     no simulation: the figures and tables from the stored points
"""

import argparse
import contextlib
import io
import json
import os
import sys
from fnmatch import fnmatch
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import plan
from fit import required_ebn0
from PIL import Image
from tables import PointsOf, tables

from bmst_stream.analysis import Point, latency_bits, plot_ber, read_points
from bmst_stream.analysis.figures import new_axes, save_axes
from bmst_stream.analysis.plots import plot_thresholds
from bmst_stream.cli.main import run

ROOT = Path(__file__).resolve().parents[2]
REQUIRED_FIGURES = {"required-latency": plan.BY_LATENCY, "required-delay": plan.BY_DELAY}
_FRAMES_LOST, _FEW_FRAMES_LOST = 20, 3


def command(line: str) -> list[dict[str, Any]]:
    """Everything goes through the command line, so that each stored point carries a command that repeats it."""
    with contextlib.redirect_stdout(io.StringIO()) as output:
        status = run([*line.split(), "--json"])
    if status:
        sys.exit(status)
    return [json.loads(report) for report in output.getvalue().splitlines()]


def file_of(figure: str, suffix: str = ".png") -> Path:
    folder = Path("thresholds" if figure in plan.THRESHOLD_FIGURES else "ber")
    folder.mkdir(exist_ok=True)
    return folder / f"{figure}{suffix}"


def measure(curve: plan.Curve, effort: float, jobs: str) -> None:
    def frames_lost(ebn0_db: float, bits: float) -> int:
        limits = f"--bits {bits:.0f} --frames-lost {max(_FEW_FRAMES_LOST, round(_FRAMES_LOST * effort**0.5))}"
        [report] = command(f"simulate {curve.flags} --ebn0 {ebn0_db:.3f} {limits} --save points.jsonl {jobs}")
        print(f"{curve.experiment}: {ebn0_db:.3f} dB, BER {report['ber']:.2e}", file=sys.stderr)
        return report["frames_lost"]

    for index in count():
        level = curve.start + index * curve.step
        if frames_lost(level, curve.bits * effort) < _FEW_FRAMES_LOST:
            break
    for floor_level in curve.floor:
        if floor_level > level + 1e-6:
            frames_lost(floor_level, curve.floor_bits * effort)


def draw_required(name: str, points_of: PointsOf) -> None:
    by_delay = name == "required-delay"
    axes = new_axes("delay" if by_delay else "latency (coded bits)", "Eb/N0 (dB)", "Eb/N0 for a BER of 1e-5, fitted")
    for label, curves in REQUIRED_FIGURES[name].items():
        rows = []
        for curve in curves:
            code, delay = curve.experiment.code, curve.experiment.delay
            if found := required_ebn0(points_of(curve), 1e-5):
                spread = np.abs(np.percentile(found.draws, [2.5, 97.5]) - found.ebn0_db)
                rows.append((delay if by_delay else latency_bits(code, delay), found.ebn0_db, *spread))
        places, levels, *bars = np.reshape(rows, (-1, 4)).T
        axes.errorbar(places, levels, bars, fmt="o-", markersize=4, elinewidth=0.7, label=label)
    save_axes(axes, file_of(name))


def shrink(name: str) -> None:
    with Image.open(file_of(name)) as image:
        small = image.convert("RGB").quantize(64, Image.Quantize.FASTOCTREE)
    small.save(file_of(name), optimize=True)


def redraw(options: argparse.Namespace) -> None:
    def wanted(name: str) -> bool:
        return any(fnmatch(name, pattern) for pattern in options.only)

    def some(items: list[Any]) -> list[Any]:
        return items[:2] if options.quick else items

    for name in filter(wanted, () if options.draw else plan.THRESHOLD_FIGURES):
        lines = some(plan.THRESHOLD_FIGURES[name])
        reports = [report | {"command": line} for line in lines for report in command(f"threshold {line}")]
        file_of(name, ".jsonl").write_text("".join(json.dumps(report) + "\n" for report in reports))

    groups = {name: [curves] for name, curves in plan.BER_FIGURES.items()}
    groups["tables"] = [[plan.PAPERS_POINT], plan.EQUAL_LATENCY, plan.BY_ORDER, plan.FAST_BY_ORDER]
    groups |= {name: list(lines.values()) for name, lines in REQUIRED_FIGURES.items()}
    curves = [curve for name in filter(wanted, groups) for line in groups[name] for curve in some(line)]
    for curve in () if options.draw else dict.fromkeys(curves):
        measure(curve, options.effort or (0.02 if options.quick else 1), f"--jobs {options.jobs}" * bool(options.jobs))

    stored = read_points("points.jsonl") if Path("points.jsonl").exists() else []
    # A later release does not continue an earlier one's point, but adds its own, which then takes that one's place.
    points = {(point.experiment, point.ebn0_db): point for point in stored}.values()

    def points_of(curve: plan.Curve) -> list[Point]:
        return [point for point in points if point.experiment == curve.experiment]

    for name in filter(wanted, [*plan.THRESHOLD_FIGURES, *plan.BER_FIGURES, *REQUIRED_FIGURES]):
        if name in plan.THRESHOLD_FIGURES:
            reports = [json.loads(line) for line in file_of(name, ".jsonl").read_text().splitlines()]
            plot_thresholds(sorted(reports, key=lambda report: (report["memory"], report["delay"])), file_of(name))
        elif name in plan.BER_FIGURES:
            plot_ber([point for curve in plan.BER_FIGURES[name] for point in points_of(curve)], file_of(name))
        else:
            draw_required(name, points_of)
        shrink(name)
    if wanted("tables"):
        print(*tables(points_of), sep="\n", end="")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    mode = parser.add_mutually_exclusive_group(required=True)
    for flag in ("--quick", "--full", "--draw"):
        mode.add_argument(flag, action="store_true")
    parser.add_argument("--only", nargs="+", default=["*"], metavar="NAME", help="figures such as 'ber-*', or tables")
    parser.add_argument("--effort", type=float, help="multiplies the bits of a point (1 in a full run)")
    parser.add_argument("--jobs", type=int, help="worker processes (one a core)")
    parser.add_argument("--into", type=Path, metavar="FOLDER")
    options = parser.parse_args()
    names = ["tables", *plan.THRESHOLD_FIGURES, *plan.BER_FIGURES, *REQUIRED_FIGURES]
    for pattern in options.only:
        if not any(fnmatch(name, pattern) for name in names):
            parser.error(f"no figure is named {pattern}: choose from {', '.join(names)}")
    folder = options.into or ROOT / ("build" if options.quick else "docs/analysis") / "paper"
    folder.mkdir(parents=True, exist_ok=True)
    os.chdir(folder)
    redraw(options)


if __name__ == "__main__":
    main()
