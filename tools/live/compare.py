"""Compares the stages with those of another installation, taking turns. Run it on an idle machine.

python tools/live/compare.py OTHER/bin/bmst-stream [ROUNDS]     prints the median of each figure, and their ratio
"""

import json
import os
import resource
import shlex
import statistics
import subprocess
import sys
import tempfile
import time

Figures = dict[str, float]


def start(script: str, program: str, environment: dict[str, str]) -> subprocess.Popen:
    return subprocess.Popen(script.replace("bmst-stream", program), shell=True, env=environment, stdout=subprocess.PIPE)


def cpu_seconds_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(program: str, environment: dict[str, str]) -> Figures:
    def last_report(script: str) -> tuple[dict, float]:
        before = cpu_seconds_of_children()
        lines = start(script, program, environment).communicate()[0].splitlines()
        return json.loads(lines[-1]), cpu_seconds_of_children() - before

    def link(bits: str) -> str:
        return f"bmst-stream tx -q --test-bits {bits} | bmst-stream channel -q --ebn0 1.5 | bmst-stream rx -q"

    start(link("1e6"), program, environment).communicate()  # compiles, if need be
    began, short_run = time.monotonic(), start(link("1e6"), program, environment)
    short_run.stdout.read(1)
    first_byte = time.monotonic() - began
    short_run.communicate()
    piped, piped_cpu = last_report(f"{link('4e8')} | bmst-stream ber -q --report -")
    live, live_cpu = last_report("bmst-stream latency --rate 5M --json")
    return {
        "first_byte_s": first_byte,
        "pipeline_mbps": piped["throughput_mbps"],
        "pipeline_cpu_s": piped_cpu,
        "latency_cpu_s": live_cpu,
        "latency_p50_ms": live["latency_ms"]["p50"],
        "latency_p99_ms": live["latency_ms"]["p99"],
        "window_ms": live["window_ms"],
    }


def main(other: str, rounds: str = "3") -> None:
    # The other installation must not find this one's modules, by the path or in the working folder.
    other = os.path.abspath(other)
    os.chdir(tempfile.gettempdir())
    apart = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    sides = [(f"{shlex.quote(sys.executable)} -m bmst_stream", dict(os.environ)), (shlex.quote(other), apart)]
    runs = [[measure(*side) for side in sides] for _ in range(int(rounds))]
    print(f"{'':16}{'this':>9}{'other':>9}{'ratio':>7}")
    for key in runs[0][0]:
        ours, theirs = (statistics.median(run[side][key] for run in runs) for side in (0, 1))
        print(f"{key:16}{ours:9.2f}{theirs:9.2f}{ours / theirs:7.2f}")
    print(f"load average {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    main(*sys.argv[1:]) if 2 <= len(sys.argv) <= 3 else sys.exit(__doc__)
