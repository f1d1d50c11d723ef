"""`make run`, on the Python that runs these tests."""

import math
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.running import PATIENCE

pytestmark = pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")


def make_run(ebn0_db):
    command = ["make", "-s", f"--assume-old={sys.prefix}/.installed", "run", f"RUN_VENV={sys.prefix}"]
    root = Path(__file__).parents[2]
    settings = ["BITS=2e6", f"EBN0={ebn0_db}"]
    done = subprocess.run(command + settings, cwd=root, capture_output=True, text=True, timeout=3 * PATIENCE)
    rows = dict(re.findall(r"^(\w[\w ]*?)  +(.*)", done.stdout.replace(",", ""), re.MULTILINE))
    return done, {name: [float(number) for number in re.findall(r"[\d.]+", row)] for name, row in rows.items()}


def test_it_says_what_it_will_do_and_ends_on_a_short_true_result():
    done, figures = make_run(1.5)
    assert done.returncode == 0, done.stderr
    assert "compile" in done.stdout.splitlines()[1] and "100% sent" in done.stdout
    assert len((done.stdout + done.stderr).splitlines()) < 16
    assert list(figures) == ["Sent", "Flipped", "Left wrong", "Rate", "Delay"]
    (bits, coded), flipped = figures["Sent"], figures["Flipped"][0]
    assert (bits, figures["Left wrong"]) == (2e6, [0, 0])
    assert flipped / coded == pytest.approx(math.erfc(math.sqrt(0.4744 * 10**0.15)) / 2, rel=0.01)
    assert 15_000 < figures["Delay"][0] < 20_000


def test_it_fails_when_the_noise_wins():
    done, figures = make_run(0)
    assert done.returncode != 0 and sum(figures["Left wrong"]) > 1e6
