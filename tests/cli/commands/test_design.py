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
    "line", ["--dropout 8192 --margin 2", "--preset rate-3/4 --dropout 4000", "--dropout 4000 --latency-bits 20000"]
)
def test_the_spread_rides_out_its_dropout_and_a_third_of_it_does_not(capsys, line):
    assert run(["design", "--target-ber=1e-3", *line.split()]) == 0
    command = shlex.split(capsys.readouterr().out.partition("Measure it: bmst-stream")[2])
    spread, lost = int(command[command.index("--spread") + 1]), []
    for tried in (spread, spread // 3):
        assert run([*command, f"--spread={tried}", "--bits=6M", "--frames-lost=1", "--jobs=1", "--json"]) == 0
        lost.append(json.loads(capsys.readouterr().out)["frames_lost"])
    assert lost[0] == 0 < lost[1]


def test_a_dropout_in_milliseconds_counts_every_symbol_on_the_air(capsys):
    timed = design(capsys, "--preset low-latency --dropout-ms 10 --rate 437k")
    assert timed["dropout_bits"] == pytest.approx(10_000, rel=0.002)
    assert timed.pop("spread_ms") == pytest.approx(timed["spread"] * 1408 / 1000, rel=0.002)
    assert timed == design(capsys, f"--preset low-latency --dropout {timed['dropout_bits']}")
    assert timed["flags"] == f"--preset=low-latency --spread {timed['spread']}"


def test_the_bound_stands_beside_the_limit_at_its_own_rate(capsys):
    report = design(capsys, "")
    assert [round(report[key], 2) for key in ("shannon_limit_db", "limit_with_tail_db")] == [0.19, 0.14]


def test_the_help_offers_no_flag_that_is_refused(capsys):
    assert run(["design", "--help"]) == 0
    assert not {"--order", "--interleaver", "--code-seed"} & set(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--latency-ms 3", "--rate"),
        ("--latency-bits 5", "at least 18 bits"),
        ("--target-ber 2", "target BER"),
        ("--order 64", "--order"),
        ("--dropout-ms 3", "--rate"),
        ("--dropout 0", "dropout"),
        ("--dropout 1G", "limit of 1024 layers"),
        ("--dropout 100 --margin 0.1", "no room"),
        ("--margin 2", "goes with --dropout"),
        ("--basic Golay", "unknown basic code"),
    ],
)
def test_bad_calls(capsys, line, cause):
    assert run(["design", *line.split()]) == 2
    output = capsys.readouterr()
    assert cause in output.err and output.err.count("\n") == 1 and not output.out
