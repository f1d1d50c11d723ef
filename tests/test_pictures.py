"""Every picture of the manual comes from a script in tools/, and the error rates in them from real runs."""

import json
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from bmst_stream.cli.main import run
from bmst_stream.codes.presets import preset_data
from tests.blocks.needs_gnuradio import require_gnuradio

ROOT = Path(__file__).parent.parent
FOLDER = ROOT / "docs" / "pictures"
PICTURES = [path for path in sorted((ROOT / "docs").rglob("*")) if path.suffix in (".png", ".svg", ".jpg", ".gif")]


def stored(name):
    return [json.loads(line) for line in (FOLDER / f"error-rates-{name}.jsonl").read_text().splitlines()]


def test_a_script_names_each_picture_and_a_page_shows_it():
    scripts = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tools").rglob("*.py"))
    pages = "".join(path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")])
    assert len(PICTURES) > 10
    assert [path.name for path in PICTURES if f'{path.stem}"' not in scripts and path.name not in scripts] == []
    assert [path.name for path in PICTURES if f"{path.name})" not in pages] == []


def test_the_error_rates_are_drawn_from_their_stored_points(tmp_path):
    matplotlib, image = pytest.importorskip("matplotlib"), pytest.importorskip("PIL.Image")
    for path in FOLDER.glob("error-rates-*.jsonl"):
        shutil.copy(path, tmp_path)
    subprocess.run([sys.executable, ROOT / "tools/pictures/error_rates.py", "--folder", tmp_path], check=True)
    for name in ("error-rates.png", "error-rates-presets.png"):
        with image.open(FOLDER / name) as shown, image.open(tmp_path / name) as drawn:
            assert shown.size == drawn.size
            # Another release of matplotlib lays the same chart out a little differently.
            if f"version{matplotlib.__version__}," in shown.info["Software"]:
                assert np.mean(np.asarray(shown) != np.asarray(drawn)) < 0.02


def test_every_preset_has_a_curve_through_its_waterfall():
    for name in preset_data():
        rates = [point["ber"] for point in stored("presets") if f"--preset={name} " in point["command"]]
        assert max(rates) > 1e-2 and min(rates) < 1e-7, name


def test_the_default_presets_points_are_what_their_command_gives(capsys):
    points = [point for point in stored("presets") if "--preset=default " in point["command"]]
    point = next(point for point in points if point["frames_lost"] < point["frames"] / 20)
    assert run([*shlex.split(point["command"])[1:], "--bits=5e6", "--jobs=1", "--json"]) == 0
    # 0.1 dB would change the iterations by a tenth.
    assert json.loads(capsys.readouterr().out)["iterations_mean"] == pytest.approx(point["iterations_mean"], rel=0.06)


@pytest.mark.parametrize(("code", "ebn0_db"), [("viterbi", 2), ("dvb-s2", 0.6)])
def test_a_rivals_point_is_what_its_command_gives(code, ebn0_db):
    require_gnuradio()
    [point] = [point for point in stored("rivals") if (point["code"], point["ebn0_db"]) == (code, ebn0_db)]
    command = [sys.executable, *shlex.split(point["command"])[1:], "--bits=3e5"]
    again = json.loads(subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout)
    assert again["bit_errors"] / again["bits"] == pytest.approx(point["bit_errors"] / point["bits"], rel=0.2)
