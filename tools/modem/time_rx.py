"""Times the whole of `rx` on the modem's signal, and on noise, silence and a tone. Run it on an idle machine.

Each case is a file of QPSK at 2 samples a symbol, read by one process on one core. A speed is by CPU time, less that
of a run on almost no input, and is the median of a few rounds in which the cases take turns.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from bmst_stream import Channel, Code, Receiver, Transmitter, Waveform
from bmst_stream.formats.samples import FORMATS
from bmst_stream.link.layout import Layout

COMMAND = [sys.executable, "-m", "bmst_stream"]
WAVEFORM = Waveform(1e6, 2e6, "qpsk")
RATES = ["--symbol-rate=1M", "--sample-rate=2M"]
LAYOUT = Layout(Code())


def record(path: Path, bits: float, ebn0_db: float) -> None:
    tx = [*COMMAND, "tx", "-q", f"--test-bits={bits}", "--modulation=qpsk", *RATES]
    faults = ["--carrier-offset=30k", "--clock-offset=50", "--seed=1"]
    with subprocess.Popen(tx, stdout=subprocess.PIPE) as sender:
        channel = [*COMMAND, "channel", "-q", f"--ebn0={ebn0_db}", *faults, "-o", path]
        subprocess.run(channel, stdin=sender.stdout, check=True)


def fill(path: Path, kind: str, size: int) -> None:
    form, random = FORMATS[path.suffix[1:]], np.random.default_rng(1)
    with open(path, "wb") as file:
        while file.tell() < size:
            samples = random.standard_normal(1 << 20, np.float32).view(np.complex64) * (kind != "silence")
            if kind == "tone":
                samples += 3 * np.exp(2j * np.pi / 64 * np.arange(len(samples)))
            file.write(form.encode(samples, form.unit(sigma=1, peak=3, fill=True)))


def run_rx(path: Path) -> tuple[float, float, str]:
    """Its CPU seconds, its peak memory in MB, and the last thing that it said."""
    line = [*COMMAND, "rx", "-q", "--no-rescue", "--jobs=1", *RATES, "-i", path, "-o", os.devnull]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as rx:
        said = rx.stderr.read().strip().rpartition(": ")[2] if rx.stderr else ""
        usage = os.wait4(rx.pid, 0)[2]
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, said or "all verified"


def decoder_mbps(ebn0_db: float, bits: float) -> float:
    """The decoder alone, on symbols of the Es/N0 that the modem's data symbols have."""
    data = np.random.default_rng(1).bytes(10 * LAYOUT.frame_bytes)
    symbols = Channel(ebn0_db - WAVEFORM.overhead_db, LAYOUT.rate, 1).process(Transmitter(Code()).process(data))
    receiver = Receiver(Code(), clock=time.process_time)
    while receiver.stats.payload_bits < bits:  # a short run would catch only one mood of a shared machine
        receiver.process(symbols)
        receiver.flush()
    return receiver.stats.payload_bits / receiver.stats.decoder_seconds / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bits", type=float, default=6e7)
    parser.add_argument("--ebn0", type=float, default=1.5)
    parser.add_argument("--format", default="cs16", choices=["cf32", "cs16", "cs8", "cu8"])
    parser.add_argument("--rounds", type=int, default=7)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        paths = {
            case: Path(folder, f"{case}.{options.format}") for case in ("start", "signal", "noise", "silence", "tone")
        }
        record(paths["start"], 8, 5)
        record(paths["signal"], options.bits, options.ebn0)
        for kind in ("noise", "silence", "tone"):
            fill(paths[kind], kind, paths["signal"].stat().st_size)
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
        run_rx(paths["start"])  # compiles
        decoder, rounds = [], []
        for _ in range(options.rounds):
            decoder.append(decoder_mbps(options.ebn0, options.bits))
            rounds.append({case: run_rx(path) for case, path in paths.items()})
    seconds = {case: statistics.median(runs[case][0] - runs["start"][0] for runs in rounds) for case in list(paths)[1:]}
    speeds = [options.bits / (runs["signal"][0] - runs["start"][0]) / 1e6 for runs in rounds]
    mbps, alone = statistics.median(speeds), statistics.median(decoder)
    share = statistics.median(np.divide(speeds, decoder))
    print(f"At {options.ebn0} dB, rx: {mbps:.1f} Mb/s; the decoder: {alone:.1f} Mb/s; their ratio: {share:.2f}")
    for case, taken in seconds.items():
        memory, said = max(runs[case][1] for runs in rounds), rounds[0][case][2]
        print(f"{case:8}{seconds['signal'] / taken:5.2f} times the speed of decoding, {memory:4.0f} MB: {said}")


if __name__ == "__main__":
    main()
