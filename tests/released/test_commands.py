"""A script written against the last release's commands still runs, and finds its keys in their reports."""

import json
from importlib import import_module
from pathlib import Path

import pytest
import typer

from tests.released.record import keys_of, recorded
from tests.support.running import last_report

SIGNALS = "msgpack f32 cf32 s16 s8 u8 bits packed sigmf"
PAYLOADS = "bytes bits packed"
WORDS = {
    "tx": {"--input-format": PAYLOADS, "--output-format": SIGNALS, "--interleaver": "quasi-cyclic random"},
    "channel": {"--input-format": SIGNALS, "--output-format": SIGNALS},
    "rx": {"--input-format": SIGNALS, "--output-format": f"msgpack {PAYLOADS}", "--decoder": "fast exact"},
    "ber": {"--input-format": f"msgpack {PAYLOADS}"},
    "simulate": {"--baseline": "sc-ldpc ldpc", "--decoder": "fast exact"},
    "threshold": {"--baseline": "sc-ldpc ldpc"},
}
PRESETS = "default near-capacity low-latency rate-1/4 rate-1/3 rate-2/3 rate-3/4 rate-7/8"


@pytest.mark.parametrize(("name", "released"), recorded("flags.json").items(), ids=recorded("flags.json"))
def test_flags_defaults_and_choices(cli, name, released):
    app = typer.Typer()
    app.command()(import_module(f"bmst_stream.cli.commands.{name}").command)
    command = typer.main.get_command(app)
    flags = {flag: option for option in command.params for flag in (*option.opts, *option.secondary_opts)}
    assert {flag: flags[flag].default for flag in released if flag in flags} == released
    for flag, words in WORDS.get(name, {}).items():
        for word in words.split():
            assert word in command.make_context(name, [flag, word]).params.values()
    shown = cli(f"{name} --help", 0).out
    assert [flag for flag in released if flag not in shown] == []


def test_report_keys(cli):
    """The lines run in order, as each stage reads what the one before wrote. `latency` is held by its own test."""
    for line, keys in recorded("reports.json").items():
        if line != "latency":
            Path("report").unlink(missing_ok=True)
            printed = cli(line, 0).out
            report = last_report("report") if "--report" in line else json.loads(printed.splitlines()[-1])
            assert set(keys) - keys_of(report) == set(), line
            assert report.get("version", 1) == 1


def test_presets(cli):
    assert {json.loads(line)["preset"] for line in cli("presets --json", 0).out.splitlines()} >= set(PRESETS.split())
