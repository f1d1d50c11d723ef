"""What the benchmark measures."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from installation import LINK, PIPE, THIS, Installation, last_report, over_zeromq

HERE = Path(__file__).resolve().parent
NAMES = ["decoders", "others", "blocks", "pipeline", "jobs", "live", "start", "first-run", "prepare"]
PIPELINE_BITS, RECORDING_BITS = 2e8, 6e8
_workers: dict[str, Any] = {}


class Figure(NamedTuple):
    """One measurement, for one row of a table."""

    name: str
    value: float
    note: str = ""


class Case(NamedTuple):
    """Something to measure. `compared` says whether another release is measured too."""

    measure: Callable[[Installation], list[Figure]]
    compared: bool = True


class Table(NamedTuple):
    """Cases that take turns. With `warm_up`, one more round goes first and is not counted."""

    title: str
    unit: str
    cases: list[Case]
    rounds: int
    warm_up: bool = False


def block(name: str, *call: Any, compared: bool = True) -> Case:
    """A function of time_blocks.py, with its arguments."""

    def measure(side: Installation) -> list[Figure]:
        if side.python not in _workers:
            _workers[side.python] = side.launch(HERE / "time_blocks.py", stdin=PIPE, stdout=PIPE)
        _workers[side.python].stdin.write(json.dumps(call).encode() + b"\n")
        return [Figure(name, *json.loads(_workers[side.python].stdout.readline()))]

    return Case(measure, compared)


def decoders(reference: list[str]) -> Iterator[Case]:
    levels = {preset["preset"]: [preset["ebn0_db"]] for preset in THIS.json_lines("presets --json")}
    for preset, more in {"default": [1.1, 1.5, 3.0], "rate-3/4": [2.5], "near-capacity": [0.7]}.items():
        levels[preset] = sorted({*levels[preset], *more})
    for preset, points in levels.items():
        for db in points:
            yield block(f"`{preset}`, {db} dB", "link_decoder", preset, db, compared=preset != "mobile")
    yield block("`default`, ten times the stream, 1.5 dB", "link_decoder", "default", 1.5, "fast", 5e7)
    yield block("`default`, ten times B, 1.5 dB", "link_decoder", "default", 1.5, "fast", 5e6, 10)
    yield block("`default`, bare, 1.5 dB", "bare_decoder", {}, 9, 1.5, "fast", 5)
    for db in (1.1, 1.5, 3.0) if reference else ():
        yield other_decoder("reference", reference, db)


def slower_decoders(gnuradio_python: str) -> Iterator[Case]:
    yield block("`exact`, `default`, 1.5 dB", "link_decoder", "default", 1.5, "exact", 1e6, compared=False)
    for order, delay, db in (4000, 8, 1.087), (1500, 9, 1.0), (1000, 14, 1.0):
        call = "bare_decoder", {"order": order, "interleaver": "random"}, delay, db, "exact", 1
        yield block(f"`exact`, bare, B = {order}, d = {delay}, {db} dB", *call, compared=False)
    if subprocess.run([gnuradio_python, "-c", "import gnuradio"], capture_output=True).returncode:
        print(f"{gnuradio_python} has no GNU Radio, so its decoders are left out", file=sys.stderr)
        return
    for name, bits, points in ("viterbi", 5e6, (1.5, 4.5)), ("ldpc", 1e5, (1.5, 2.5)):
        command = [gnuradio_python, str(HERE / "gnuradio_decoders.py"), f"--decoder={name}", f"--bits={bits}"]
        yield from (other_decoder(f"GNU Radio's {name}", command, db) for db in points)


def other_decoder(name: str, command: list[str], ebn0_db: float) -> Case:
    def measure(_: Installation) -> list[Figure]:
        got = json.loads(subprocess.check_output([*command, "--ebn0", str(ebn0_db)]).splitlines()[-1])
        note = f"BER {got['ber']:.2g} in {got['bits']:.0e} bits" if {"ber", "bits"} <= got.keys() else ""
        return [Figure(f"{name}, {ebn0_db} dB", got["decoder_mbps"], note)]

    return Case(measure, compared=False)


def blocks() -> Iterator[Case]:
    yield from (block(f"`{name.title()}`", name) for name in ("encoder", "transmitter", "channel"))
    yield block("`Receiver`, 64 layers a call, 1.5 dB", "receiver", 1.5, 64)
    for db, remark in {1.1: "", 1.5: "", 3.0: "", 0.5: ", where every frame fails", -30: ", which is noise"}.items():
        yield block(f"`Receiver`, one layer a call, {db} dB{remark}", "receiver", db, 1)


def finish(stages: list[Any]) -> list[Any]:
    """What each used, once all have ended well."""
    ends = [os.wait4(stage.pid, 0) for stage in stages]
    if any(status for _, status, _ in ends):
        sys.exit(f"a command failed: {[' '.join(stage.args[3:]) for stage in stages]}")
    return [usage for _, _, usage in ends]


def megabytes(usage: Any) -> int:
    return usage.ru_maxrss * 1024 // 10**6


def pipeline(zeromq: bool, side: Installation) -> list[Figure]:
    lines = f"tx --test-bits {PIPELINE_BITS}", *LINK, "ber --report report"
    used = finish(list(map(side.start, over_zeromq(*lines))) if zeromq else side.over_pipes(*lines))
    name = "the same over ZeroMQ" if zeromq else "`tx`, `channel`, `rx` and `ber` over pipes"
    return [Figure(name, last_report()["throughput_mbps"], f"peak MB: {', '.join(str(megabytes(u)) for u in used)}")]


def recording(jobs: int, side: Installation) -> list[Figure]:
    if not Path("recording.s8").exists():
        finish(side.over_pipes(f"tx --test-bits {RECORDING_BITS}", f"{LINK[0]} --output-format s8 -o recording.s8"))
    began = time.monotonic()
    (usage,) = finish([side.start(f"rx --jobs {jobs} --input-format s8 -i recording.s8")])
    speed = RECORDING_BITS / (time.monotonic() - began) / 1e6
    return [Figure(f"`rx --jobs {jobs}`, start-up included", speed, f"peak MB: {megabytes(usage)}")]


def live(side: Installation) -> list[Figure]:
    process = side.start("latency --rate 5M --json", stdout=PIPE)
    report, (usage,) = json.loads(process.stdout.read().splitlines()[-1]), finish([process])
    return [
        Figure("CPU seconds", usage.ru_utime + usage.ru_stime),
        Figure("p50 in ms", report["latency_ms"]["p50"], f"window_ms is {report['window_ms']}"),
        Figure("p99 in ms", report["latency_ms"]["p99"]),
    ]


def show_help(side: Installation) -> list[Figure]:
    began = time.monotonic()
    finish([side.start("--help")])
    return [Figure("`bmst-stream --help`", time.monotonic() - began)]


def first_byte(side: Installation) -> list[Figure]:
    began, stages = time.monotonic(), side.over_pipes("tx --test-bits 1e6", *LINK)
    stages[-1].stdout.read(1)
    seconds = time.monotonic() - began
    stages[-1].stdout.read()
    note = f"peak MB of `rx`: {megabytes(finish(stages)[-1])}"
    return [Figure("first byte through `tx`, `channel` and `rx`", seconds, note)]


def prepare(side: Installation) -> list[Figure]:
    began = time.monotonic()
    (usage,) = finish([side.start("prepare")])
    return [Figure("`bmst-stream prepare`", time.monotonic() - began, f"peak MB of a job: {megabytes(usage)}")]


def with_empty_cache(measure: Callable[[Installation], list[Figure]], side: Installation) -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        return measure(side._replace(environment=side.environment | {"NUMBA_CACHE_DIR": folder}))


def every_table(gnuradio_python: str, reference: list[str]) -> Iterator[tuple[str, Table]]:
    pipelines = [Case(partial(pipeline, zeromq)) for zeromq in (False, True)]
    recordings = [Case(partial(recording, jobs), compared=False) for jobs in (1, 2)]
    every = [
        Table("The fast decoder", "Mb/s", list(decoders(reference)), rounds=5, warm_up=True),
        Table("Other decoders", "Mb/s", list(slower_decoders(gnuradio_python)), rounds=3),
        Table("Blocks, on the default preset", "Mb/s", list(blocks()), rounds=5, warm_up=True),
        Table("The pipeline, at 1.5 dB", "Mb/s", pipelines, rounds=3),
        Table(f"A recording of {RECORDING_BITS:.0e} bits, at 1.5 dB", "Mb/s", recordings, rounds=3),
        Table("`latency --rate 5M`", "Value", [Case(live)], rounds=3),
        Table("Start-up", "Seconds", [Case(show_help), Case(first_byte)], rounds=5, warm_up=True),
        Table("A first run, which compiles", "Seconds", [Case(partial(with_empty_cache, first_byte))], rounds=3),
        Table("Compiling all", "Seconds", [Case(partial(with_empty_cache, prepare), compared=False)], rounds=1),
    ]
    return zip(NAMES, every, strict=True)
