import json
import shlex

import pytest

from bmst_stream.cli.main import run


def design(capsys, line):
    assert run(["design", "--json", *line.split()]) == 0
    return json.loads(capsys.readouterr().out)


def test_memory_alone(capsys):
    report = design(capsys, "--basic spc[4,3] --target-ber 1e-6")
    assert (report["memory"], round(report["shannon_limit_db"], 2)) == (5, 1.63)
    assert "order" not in report
    assert design(capsys, "--code-rate 3/4 --target-ber 1e-6") == report


def test_milliseconds_at_a_rate_are_a_budget_in_bits(capsys):
    timed = design(capsys, "--target-ber 1e-3 --latency-ms 3 --rate 5M")
    assert 2.7 < timed.pop("latency_ms") <= 3
    assert timed == design(capsys, "--target-ber 1e-3 --latency-bits 30000")


def test_the_printed_command_runs_and_bears_out_the_prediction(capsys):
    assert run(["design", "--target-ber", "1e-3", "--latency-bits", "20000"]) == 0
    text = capsys.readouterr().out
    assert "Predicted for the bare code, not measured" in text
    *command, level = shlex.split(text.partition("Measure it: bmst-stream")[2])
    assert run([*command, f"{level},{float(level) - 0.2}", "--bits=1e7", "--jobs=1", "--json"]) == 0
    at, below = (json.loads(line)["ber"] for line in capsys.readouterr().out.splitlines())
    assert at < 1e-2 < below


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--latency-ms 3", "--rate"),
        ("--latency-bits 5", "at least 18 bits"),
        ("--target-ber 2", "target BER"),
        ("--order 64", "chooses the order"),
        ("--basic Golay", "unknown basic code"),
    ],
)
def test_bad_calls(capsys, line, cause):
    assert run(["design", *line.split()]) == 2
    output = capsys.readouterr()
    assert cause in output.err and output.err.count("\n") == 1 and not output.out
