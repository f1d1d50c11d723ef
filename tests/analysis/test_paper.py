"""tools/paper/redraw.py, and the curves that it has stored."""

import json
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from bmst_stream import Code
from bmst_stream.analysis import Experiment, Point
from bmst_stream.analysis.simulation.counts import Counts
from bmst_stream.cli.main import run
from tools.paper.fit import required_ebn0

ROOT = Path(__file__).parents[2]
STORED = ROOT / "docs" / "analysis" / "paper" / "points.jsonl"


def paper(*arguments):
    command = [sys.executable, ROOT / "tools" / "paper" / "redraw.py", "--jobs=1", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_quick_mode_draws_a_figure(tmp_path):
    paper("--quick", "--only", "ber-spc-order", "--into", tmp_path)
    records = [json.loads(line) for line in (tmp_path / "points.jsonl").read_text().splitlines()]
    assert {record["code"]["order"] for record in records} == {320, 640}
    assert records[0]["ber"] > 1e-2 > 1e-4 > records[-1]["ber"]
    assert (tmp_path / "ber" / "ber-spc-order.png").read_bytes().startswith(b"\x89PNG")


def test_the_page_holds_the_tables_that_the_stored_points_give(tmp_path):
    shutil.copy(STORED, tmp_path)
    tables = paper("--draw", "--only", "tables", "--into", tmp_path).split("\n\n")
    page = (ROOT / "docs" / "analysis" / "paper.md").read_text()
    assert len(tables) == 5
    assert [table for table in tables if table not in page] == []


@pytest.mark.parametrize(("order", "delay", "ebn0_db", "bits"), [(4000, 8, 1.087, 3e6), (1500, 9, 0.9, 3e6)])
def test_a_stored_point_is_what_its_command_gives(capsys, order, delay, ebn0_db, bits):
    records = [json.loads(line) for line in STORED.read_text().splitlines()]
    [stored] = [r for r in records if (r["code"].get("order"), r["delay"], r["ebn0_db"]) == (order, delay, ebn0_db)]
    assert run([*shlex.split(stored["command"])[1:], f"--bits={bits:.0f}", "--jobs=1", "--json"]) == 0
    again = json.loads(capsys.readouterr().out)
    # 0.2 dB would change the iterations by a quarter.
    assert again["iterations_mean"] == pytest.approx(stored["iterations_mean"], rel=0.06)
    assert again["ber"] == pytest.approx(stored["ber"], rel=0.55)


def test_the_fit_recovers_a_known_waterfall():
    experiment, random = Experiment(Code(order=1024), bare=True), np.random.default_rng(0)
    truth = 0.3 - ndtri(1e-5 / 0.25 / 392) / 7
    fits = []
    for _ in range(20):
        points = []
        for level, frames in (0.7, 40), (0.75, 100), (0.8, 400), (0.85, 800), (0.9, 800):
            lost = random.random((frames, 1)) < 1 - ndtr(7 * (level - 0.3)) ** 392
            errors = lost * experiment.frame_bits // 4
            points.append(Point(experiment, level, Counts.of_layers(errors, lost, experiment.frame_bits)))
        fits.append(required_ebn0(points, 1e-5))
    assert np.median([fit.ebn0_db for fit in fits]) == pytest.approx(truth, abs=0.015)
    assert sum(np.percentile(fit.draws, 2.5) < truth < np.percentile(fit.draws, 97.5) for fit in fits) >= 17
    assert required_ebn0(points[:1], 1e-5) is None
