"""Measures live links with real processes, on loopback. Run it on an idle Linux machine.

python tools/live/links.py [CHECK ...]     prints one JSON line a check; all of them unless some are named
"""

import contextlib
import json
import os
import socket
import statistics
import struct
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from bmst_stream import Code
from bmst_stream.link.layout import Layout

Figures = dict[str, Any]
PACKET_BYTES = 1316
STAMP = struct.Struct("<Qd")  # a packet's number, and when it was sent
EXAMPLES = Path(__file__).resolve().parents[2] / "flowgraphs"


@contextlib.contextmanager
def pipeline(*lines: str) -> Iterator[list[Any]]:
    stages: list[Any] = []
    try:
        for line in lines:
            command = [sys.executable, "-m", "bmst_stream", *line.split(), "-q"]
            source = stages[-1].stdout if stages else subprocess.PIPE
            stages.append(subprocess.Popen(command, stdin=source, stdout=subprocess.PIPE, bufsize=0))
        yield stages
    finally:
        for stage in stages:
            with stage:
                stage.kill()


class UdpTraffic:
    """Sends numbered packets to one port, and notes the latency of each that comes out whole at another."""

    def __init__(self) -> None:
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 8 << 20)
        self._socket.bind(("127.0.0.1", 0))
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            self._entry = probe.getsockname()
        self._filling = np.random.default_rng(1).bytes(PACKET_BYTES - STAMP.size)
        self._arrived: list[tuple[int, float]] = []
        self._sent = 0
        threading.Thread(target=self._listen, daemon=True).start()

    @contextlib.contextmanager
    def link(self, tx_flags: str) -> Iterator[list[Any]]:
        tx = f"tx -i udp://127.0.0.1:{self._entry[1]} {tx_flags} --timeout 5 --report tx"
        rx = f"rx -o udp://127.0.0.1:{self._socket.getsockname()[1]} --report rx"
        with pipeline(tx, "channel --ebn0 2", rx) as stages:
            while not all(os.path.exists(name) and os.path.getsize(name) for name in ("tx", "rx")):
                time.sleep(0.05)
            yield stages

    def send(self, bits_per_s: float, seconds: float) -> range:
        began, interval = time.monotonic(), 8 * PACKET_BYTES / bits_per_s
        numbers = range(self._sent, self._sent + round(seconds / interval))
        for count, number in enumerate(numbers):
            time.sleep(max(0.0, began + count * interval - time.monotonic()))
            self._socket.sendto(STAMP.pack(number, time.monotonic()) + self._filling, self._entry)
        self._sent = numbers.stop
        return numbers

    def outcome(self, stages: list[Any]) -> Figures:
        statuses = [stage.wait() for stage in stages]
        tx, rx = (json.loads(Path(name).read_text().splitlines()[-1]) for name in ("tx", "rx"))
        numbers = [number for number, _ in self._arrived]
        return {
            "sent": self._sent,
            "arrived": len(numbers),
            "in_order": numbers == sorted(set(numbers)),
            "dropped_by_tx": tx["packets_dropped"],
            "lost_on_the_link": rx["packets_lost"],
            "statuses": statuses,
        }

    def median_ms(self, numbers: range) -> float:
        return round(1000 * statistics.median(late for number, late in self._arrived if number in numbers), 1)

    def _listen(self) -> None:
        while packet := self._socket.recv(1 << 16):
            number, sent = STAMP.unpack_from(packet)
            if packet[STAMP.size :] == self._filling:
                self._arrived.append((number, time.monotonic() - sent))


def udp() -> Figures:
    """20 Mb/s for 30 s."""
    traffic = UdpTraffic()
    with traffic.link("") as stages:
        numbers = traffic.send(20e6, 30)
        return traffic.outcome(stages) | {"median_ms": traffic.median_ms(numbers)}


def udp_overload() -> Figures:
    """Twice what --rate allows, for four times 4 s."""
    traffic, quarters, megabytes = UdpTraffic(), [], []
    with traffic.link("--rate 2M") as stages:
        for _ in range(4):
            quarters.append(traffic.send(4e6, 4))
            status = Path(f"/proc/{stages[0].pid}/status").read_text()
            megabytes.append(round(int(status.partition("VmRSS:")[2].split()[0]) * 1024 / 1e6, 1))
        return traffic.outcome(stages) | {"median_ms": list(map(traffic.median_ms, quarters)), "tx_mb": megabytes}


def typed_line() -> Figures:
    """Lines typed into a continuous link at 500 kb/s."""
    times = []
    with pipeline("tx --continuous --rate 500k", "channel --ebn0 2", "rx") as stages:
        for pause in np.random.default_rng(1).uniform(0, 0.1, 105):
            time.sleep(pause)
            began = time.monotonic()
            stages[0].stdin.write(b"a typed line\n")
            stages[-1].stdout.readline()
            times.append(round(1000 * (time.monotonic() - began), 1))
    window_ms = 1000 * (Code().default_delay + 1) * 8 * Layout(Code()).layer_bytes / 500e3
    return {"median_ms": statistics.median(times[5:]), "max_ms": max(times[5:]), "window_ms": window_ms}


def idle_signal() -> Figures:
    """The time between the layers of a continuous tx at 500 kb/s that has no input."""
    arrivals = []
    with pipeline("tx --continuous --rate 500k --output-format bits") as (tx,):
        while len(arrivals) < 2000 and tx.stdout.read(1 << 20):
            arrivals.append(1000 * time.monotonic())
    between = np.diff(arrivals).round(2)
    return {"median_ms": np.median(between), "longest_ms": between.max()}


def namespaces() -> Figures:
    """The example of IP between two network namespaces, which needs root."""
    done = subprocess.run(["bash", EXAMPLES / "ip_link.sh"], stdout=subprocess.PIPE, text=True)
    return {"status": done.returncode, "said": done.stdout.splitlines()}


CHECKS = {check.__name__: check for check in (udp, udp_overload, typed_line, idle_signal, namespaces)}


def main(names: list[str]) -> None:
    if unknown := set(names) - set(CHECKS):
        sys.exit(f"unknown check {unknown.pop()}: choose from {', '.join(CHECKS)}")
    with pipeline("tx --test-bits 1e5", "channel --ebn0 2", "rx") as stages:
        stages[-1].stdout.read()  # compiles the kernels, if need be
    for name in names or CHECKS:
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            print(json.dumps({"check": name} | CHECKS[name]() | {"load": round(os.getloadavg()[0], 1)}), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
