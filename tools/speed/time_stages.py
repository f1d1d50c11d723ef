"""Times how the stages wait, stop and pause, with real processes. Run it on an idle Linux machine.

python tools/speed/time_stages.py [CHECK ...]     prints one JSON line a check; all of them unless some are named
"""

import filecmp
import itertools
import json
import os
import signal
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from installation import LINK, PIPE, THIS, last_report, over_zeromq, scratch

Figures = dict[str, Any]
start, over_pipes = THIS.start, THIS.over_pipes


def seconds(action: Callable[..., Any], *arguments: Any) -> float:
    began = time.monotonic()
    action(*arguments)
    return round(time.monotonic() - began, 3)


def megabytes(stages: list[Any]) -> list[int]:
    statuses = (Path(f"/proc/{stage.pid}/status").read_text() for stage in stages)
    return [int(status.partition("VmHWM:")[2].split()[0]) * 1024 // 10**6 for status in statuses]


def typed_line() -> Figures:
    stages, times = over_pipes("tx --max-latency 200", *LINK), []
    for _ in range(21):
        stages[0].stdin.write(b"a typed line\n")
        times.append(1000 * seconds(stages[-1].stdout.readline))
    return {"median_ms": statistics.median(times[1:]), "max_ms": max(times[1:])}


def stopping() -> Figures:
    figures = {}
    for (state, line), cause in itertools.product({"busy": "tx --test-bits 1e15", "idle": "tx"}.items(), "ic"):
        (stage,) = over_pipes(line)
        stage.stdin.write(b"x")
        stage.stdout.read(1)
        time.sleep(0.3)
        stage.send_signal(signal.SIGINT) if cause == "i" else stage.stdout.close()
        figures[f"{state}_{'interrupted' if cause == 'i' else 'reader_closed'}_s"] = seconds(stage.wait)
    return figures


def latency() -> Figures:
    report = json.loads(start("latency --rate 5M --ebn0 1.5 --json", stdout=PIPE).communicate()[0].splitlines()[-1])
    return {key: report[key] for key in ("rate_held", "throughput_mbps", "window_ms", "latency_ms", "latency_parts_ms")}


def start_orders() -> Figures:
    Path("file").write_bytes(np.random.default_rng().bytes(20_000_000))
    whole = 0
    for order in itertools.permutations(over_zeromq("tx -i file", LINK[0], "rx -o copy")):
        Path("copy").unlink(missing_ok=True)
        stages = []
        for line in order:
            stages.append(start(line))
            time.sleep(1.5)
        whole += [stage.wait() for stage in stages] == [0, 0, 0] and filecmp.cmp("file", "copy", shallow=False)
    return {"orders": 6, "identical": whole}


def pause() -> Figures:
    stages = [start(line) for line in over_zeromq("tx --test-bits 5e7 --rate 5M", *LINK, "ber --report report")]
    time.sleep(5)
    stages[-1].send_signal(signal.SIGSTOP)
    before = megabytes(stages)
    time.sleep(30)
    after = megabytes(stages)
    stages[-1].send_signal(signal.SIGCONT)
    figures = {"mb_before": before, "mb_after_30_s": after, "statuses": [stage.wait() for stage in stages]}
    return figures | {key: last_report()[key] for key in ("bits", "bit_errors", "bits_lost")}


def no_signal() -> Figures:
    """The time that rx takes over 1e8 samples."""
    over_pipes("tx --test-bits 4.744e7", f"{LINK[0]} --output-format f32 -o signal")[-1].wait()
    # In pieces, because the peak memory of a child starts from that of this process.
    with open("noise", "wb") as noise, open("zeros", "wb") as zeros:
        for _ in range(100):
            np.random.default_rng().standard_normal(10**6, np.float32).tofile(noise)
            zeros.write(bytes(4 * 10**6))
    figures: Figures = {}
    for name in ("signal", "noise", "zeros"):
        figures[f"{name}_status"] = start(f"rx --input-format f32 -i {name} --report report").wait()
        figures[f"{name}_s"] = last_report()["elapsed_s"]
    return figures


CHECKS = {check.__name__: check for check in (typed_line, stopping, latency, start_orders, pause, no_signal)}


def main(names: list[str]) -> None:
    if unknown := set(names) - set(CHECKS):
        sys.exit(f"unknown check {unknown.pop()}: choose from {', '.join(CHECKS)}")
    with scratch():
        over_pipes("tx --test-bits 1e6", *LINK)[-1].communicate()  # compiles the kernels, if need be
    for name in names or CHECKS:
        with scratch():
            print(json.dumps({"check": name} | CHECKS[name]() | {"load": round(os.getloadavg()[0], 1)}), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
