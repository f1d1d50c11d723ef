import pytest
import typer

from bmst_stream.cli.flags.numbers import parse_count, parse_db, parse_positive, parse_sweep


@pytest.mark.parametrize(
    ("text", "value"),
    [("0", 0), ("1e8", 10**8), ("100M", 10**8), ("100_000_000", 10**8), ("1.5k", 1500), (" 2G ", 2 * 10**9)]
    + [("123456789012345678", 123456789012345678)],
)
def test_counts_are_exact(text, value):
    assert parse_count(text) == value


@pytest.mark.parametrize("text", ["", "M", "-1", "1.5", "nan", "sNaN", "inf", "1e19", "1e999999999", "1,000", "5m"])
def test_bad_counts_are_refused(text):
    with pytest.raises(typer.BadParameter):
        parse_count(text)


@pytest.mark.parametrize(("parse", "text"), [(parse_positive, "0"), (parse_positive, "1e-999"), (parse_db, "101")])
def test_amounts_have_limits(parse, text):
    with pytest.raises(typer.BadParameter):
        parse(text)


def test_sweeps_include_their_last_point():
    assert parse_sweep("0.6:1.4:0.1", "", parse_db) == [0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3, 1.4]
    assert parse_sweep("-1,3:2:-0.5", "", parse_db) == [-1, 3, 2.5, 2]
    assert parse_sweep("8:10,1k", "", parse_count) == [8, 9, 10, 1000]
    assert parse_sweep("1M:3M:1M", "", parse_positive) == [1e6, 2e6, 3e6]


@pytest.mark.parametrize("text", ["1,", "2:1", "1:2:0", "1:2:3:4", "0:1:1e-300", "0:1:1e-9999999"])
def test_bad_sweeps_name_their_flag(text):
    with pytest.raises(typer.BadParameter) as caught:
        parse_sweep(text, "--ebn0", parse_db)
    assert "--ebn0" in caught.value.format_message()
