import csv
import json
import os
import shlex
import signal
import subprocess
import sys
import time

import pytest

from bmst_stream.cli.main import run

SMALL = "--order 512 --memory 4 --length 40"
KEYS = {"ebn0_db", "bits", "bit_errors", "ber", "ber_interval", "frames", "iterations_mean", "decoder_mbps"}
LINK_KEYS = {"layers", "layers_lost", "layers_wrong_undetected", "delay_layers_mean", "delay_layers_max"}


def simulate(capsys, line):
    assert run(["simulate", "--json", "--jobs=1", *shlex.split(line)]) == 0
    return [json.loads(line) for line in capsys.readouterr().out.splitlines()]


def test_a_line_a_point_with_the_promised_keys(capsys):
    bad, good = simulate(capsys, f"{SMALL} --ebn0 0.5,4 --bits 100k")
    assert set(good) >= KEYS | LINK_KEYS
    assert bad["layers_lost"] > good["layers_lost"] == 0
    assert bad["ber_interval"][0] < bad["ber"] == bad["bit_errors"] / bad["bits"] < bad["ber_interval"][1]
    [bare] = simulate(capsys, f"{SMALL} --bare --ebn0 4 --bits 100k")
    assert set(bare) >= KEYS and not set(bare) & LINK_KEYS


def test_table_csv_plot_and_saved_command_agree(capsys, tmp_path):
    files = f"--csv {tmp_path}/a.csv --plot {tmp_path}/a.png --save {tmp_path}/a.jsonl"
    assert run(f"simulate {SMALL} --bare --ebn0 1.5:2:0.5 --bits 1M --seed 3 {files}".split()) == 0
    _, headings, *rows = capsys.readouterr().out.splitlines()
    assert headings.split()[:4] == ["Eb/N0", "Es/N0", "bits", "errors"]
    errors = [row.split()[3] for row in rows]
    assert [row["bit_errors"] for row in csv.DictReader((tmp_path / "a.csv").read_text().splitlines())] == errors
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    command = json.loads((tmp_path / "a.jsonl").read_text().splitlines()[0])["command"]
    again = simulate(capsys, command.removeprefix("bmst-stream simulate"))
    assert [str(report["bit_errors"]) for report in again] == errors != ["0", "0"]


@pytest.mark.parametrize(
    "signal",
    [
        "--spread 3 --modulation qpsk --fading-block 100 --dc 0.1-0.2j",
        "--modulation 8psk --sample-rate 3k --symbol-rate 1k --shift 100 --carrier-offset 150 --max-offset 200",
        "--sample-rate 1M --carrier-offset 20 --impulses 0.01",
        "--unipolar soft",
    ],
)
def test_the_saved_command_repeats_a_signal_and_its_faults(capsys, tmp_path, signal):
    [first] = simulate(capsys, f"{SMALL} {signal} --ebn0 1 --bits 30k --save {tmp_path}/a --csv {tmp_path}/b")
    [again] = simulate(capsys, json.loads((tmp_path / "a").read_text())["command"].partition(" simulate ")[2])
    assert first | {"decoder_mbps": 0} == again | {"decoder_mbps": 0} and first["bit_errors"] and first["faults"]
    assert set(first["faults"]) < set((tmp_path / "b").read_text().splitlines()[0].split(","))


def test_a_modulation_that_needs_the_modem_gets_it_and_points_near_its_own_limit(capsys, tmp_path):
    first, *_, last = simulate(capsys, f"--modulation 16qam --bits 1 --plot {tmp_path}/a.svg")
    assert (first["symbol_rate"], first["sample_rate"]) == (250e3, 500e3)
    assert first["ber"] > 1e-2 > last["ber"] and "EXIT" not in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize(("line", "spread"), [("", 32), ("--spread 0", 0), ("--bare", None)])
def test_a_changed_preset_keeps_its_spread_on_the_link(capsys, line, spread):
    [report] = simulate(capsys, f"--preset mobile --length 20 {line} --ebn0 4 --bits 1")
    assert (report.get("spread"), report["bit_errors"]) == (spread, 0)
    assert report["latency_bits"] == 2048 * (report["delay"] + 1 + (spread or 0))


def test_errors_zero_never_stops_early(capsys):
    line = "--bare --order 64 --memory 2 --length 8 --ebn0 -2 --bits 1M"
    assert [simulate(capsys, f"{line} {stop}")[0]["stop"] for stop in ("", "--errors 0", "--errors 9")] == [
        "frames lost",
        "bits",
        "errors",
    ]


@pytest.mark.filterwarnings("ignore::bmst_stream.errors.FallbackWarning")
@pytest.mark.parametrize("code", ["--code-rate 3/5", "--basic Hamming[7,4]", "--superposition 0.75 --known-noise"])
def test_other_codes_run_on_the_link(capsys, code):
    [report] = simulate(capsys, f"{code} --order 256 --memory 4 --length 20 --ebn0 6 --bits 50k")
    assert report["bit_errors"] == report["layers_lost"] == 0 < report["layers"]


@pytest.mark.parametrize(("baseline", "lifting"), [("sc-ldpc", 100), ("ldpc", 600)])
def test_baselines_are_sized_to_a_latency(capsys, baseline, lifting):
    [report] = simulate(capsys, f"--baseline {baseline} --latency-bits 1200 --ebn0 1 --bits 10k")
    assert (report["code"]["lifting"], report["latency_bits"]) == (lifting, 1200)
    assert report["bit_errors"] > 0


def test_search_ends_on_the_required_ebn0(capsys):
    *points, found = simulate(capsys, "--bare --memory 0 --length 20 --target-ber 1e-2 --ebn0 4 --bits 1M")
    assert found["required_ebn0_db"] == pytest.approx(4.32, abs=0.06)
    assert set(found["bracket_db"]) <= {point["ebn0_db"] for point in points}


@pytest.mark.parametrize(("blow", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 130), (signal.SIGKILL, -9)])
def test_resumes_after_ctrl_c_or_a_crash_and_leaves_no_worker(capsys, tmp_path, blow, status):
    path, line = tmp_path / "a.jsonl", "--bare --memory 0 --length 100 --ebn0 4 --errors 0"
    # A script's background jobs start with SIGINT ignored.
    entry = ["sh", "-c", 'trap "" INT; exec "$@"', "sh", sys.executable, "-m", "bmst_stream"]
    command = [*entry, "simulate", *line.split(), "--bits=1e12", "--jobs=2", f"--save={path}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, start_new_session=True) as process:
        try:
            while process.poll() is None and not path.exists():
                time.sleep(0.05)
            # A terminal interrupts the whole group; a crash takes the parent alone.
            (os.killpg if blow == signal.SIGINT else os.kill)(process.pid, blow)
            _, complaints = process.communicate(timeout=60)  # the pipes close only when every worker has gone
        finally:
            process.kill()
    assert process.returncode == status and b"Traceback" not in complaints
    saved = json.loads(path.read_text())
    [resumed] = simulate(capsys, f"{line} --bits {saved['bits'] + 1} --save {path}")
    assert resumed["frames"] == saved["frames"] + 1
    assert 1500 < resumed["bit_errors"] - saved["bit_errors"] < 2400  # one frame of plain BPSK


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--ebn0 1:0:1", "--ebn0"),
        ("--ebn0 1,99", "Eb/N0"),
        ("--bits 0", "bits"),
        ("--jobs 0", "jobs"),
        ("--bare --rescue", "link's receiver"),
        ("--bare --spread 4", "need the link"),
        ("--baseline ldpc --modulation qpsk", "need the link"),
        ("--baseline ldpc --spread 4", "need the link"),
        ("--bare --fading-block 10", "need the link"),
        ("--known-noise --symbol-rate 1k", "without the modem"),
        ("--clock-offset 50", "modem"),
        ("--max-offset 50", "modem"),
        ("--symbol-rate 1k --max-offset 1M", "carrier offset"),
        ("--symbol-rate 1k --sample-rate 1k", "samples a symbol"),
        ("--erase-every 10 --erase-length 20", "does not fit"),
        ("--spread 1M", "spread"),
        ("--order 64", "128"),
        ("--length 1e7", "limit"),
        ("--lifting 100", "--baseline"),
        ("--baseline ldpc --order 64", "--order"),
        ("--target-ber 1e-9 --bits 1M", "fewer than"),
        ("--target-ber 1e-3 --ebn0 1,2", "one --ebn0"),
        ("--plot {0}/missing/a.png", "cannot write the plot"),
        ("--csv {0}/missing/a.csv", "No such file"),
        ("--save {0}", "plain file"),
        ("--save {0}/a --csv {0}/a", "a file each"),
    ],
)
def test_bad_calls(capsys, tmp_path, line, cause):
    assert run(["simulate", *line.format(tmp_path).split()]) == 2
    output = capsys.readouterr()
    assert cause in output.err and output.err.count("\n") == 1 and not output.out
