import json

import pytest

from bmst_stream.cli.main import run


def thresholds(capsys, line):
    assert run(["threshold", "--json", *line.split()]) == 0
    return [json.loads(line) for line in capsys.readouterr().out.splitlines()]


def test_the_papers_point(capsys):
    [report] = thresholds(capsys, "--basic R[2,1] --memory 8 --length 392 --delay 8 --target-ber 1e-5")
    assert (report["threshold_db"], report["bound_db"]) == pytest.approx((1.069, 0.133), abs=0.003)


def test_sweeps_over_memory_delay_and_target(capsys, tmp_path):
    reports = thresholds(capsys, f"--memory 2,4 --delay m:2m:m --target-ber 1e-6,1e-8 --plot {tmp_path}/a.svg")
    cases = [(report["memory"], report["delay"], report["target_ber"]) for report in reports]
    assert cases == [(m, d, target) for m in (2, 4) for d in (m, 2 * m) for target in (1e-6, 1e-8)]
    assert "R[2,1] m=4 d=8" in (tmp_path / "a.svg").read_text()


def test_table_of_a_baseline(capsys):
    assert run(["threshold", "--baseline", "ldpc"]) == 0
    assert capsys.readouterr().out.splitlines()[-1].split() == ["0", "0.5000", "0", "1e-05", "1.102", "-", "0.187"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--target-ber 1e-5,0.7", "target BER"),
        ("--delay 9,1000", "delay"),
        ("--delay xm", "--delay"),
        ("--memory 4,99", "memory"),
        ("--baseline sc-ldpc --memory 3", "--memory"),
        ("--baseline ldpc --delay 3", "block code"),
        ("--plot a.txt", ".png"),
    ],
)
def test_bad_calls(capsys, line, cause):
    assert run(["threshold", *line.split()]) == 2
    output = capsys.readouterr()
    assert cause in output.err and output.err.count("\n") == 1 and not output.out
