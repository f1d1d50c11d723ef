"""The benchmark of GNU Radio's own decoders must show them at their true strength."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.blocks.needs_gnuradio import require_gnuradio

require_gnuradio()

TOOL = Path(__file__).parents[2] / "tools" / "speed" / "gnuradio_decoders.py"


def tool(line):
    return subprocess.run([sys.executable, TOOL, *line.split()], capture_output=True, text=True, timeout=180)


@pytest.mark.parametrize(
    ("decoder", "ebn0_db", "bits", "least", "most"),
    [("viterbi", 3, 2e6, 2.5e-4, 5.5e-4), ("ldpc", 1.4, 1e5, 5e-3, 2e-2)],
)
def test_error_rates(decoder, ebn0_db, bits, least, most):
    report = json.loads(tool(f"--decoder {decoder} --ebn0 {ebn0_db} --bits {bits} --seed 1").stdout)
    assert (report["decoder"], report["ebn0_db"]) == (decoder, ebn0_db)
    assert bits <= report["bits"] < bits + report["latency_bits"] and report["rate"] == pytest.approx(0.5, abs=0.002)
    assert least < report["ber"] == report["bit_errors"] / report["bits"] < most
    assert report["decoder_mbps"] > 0


def test_a_bad_count_is_refused():
    answer = tool("--decoder ldpc --ebn0 2 --bits nan")
    assert answer.returncode == 2 and "--bits is from 1" in answer.stderr and not answer.stdout
