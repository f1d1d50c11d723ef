"""Prints the modem's figures in docs/modem.md. Name some rows to run only those.

The rows of 1e8 bits and more take a minute or two each; --scale 0.05 gives a quick look.
"""

import argparse
import statistics
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import foreign
import numpy as np
from air import OFFSET, Chunks, Link, cut, is_right, joined, through
from scipy import signal

from bmst_stream import Demodulator, Modulator, Transmitter, Waveform
from bmst_stream.link.layout import Layout

QPSK = Waveform(250e3, 500e3, "qpsk")
Lines = Iterator[str]


def _losses(link: Link, bits: float, what: str = "", channel: Callable[[Chunks], Chunks] | None = None) -> str:
    lost = link.lost_layers(bits, channel)
    return f"{link.waveform.modulation} {link.preset} at {link.ebn0_db} dB{what}: {lost} layers lost in {bits:.2g} bits"


def default(options: argparse.Namespace) -> Lines:
    for modulation in ("qpsk", "bpsk"):
        yield _losses(Link("default", replace(QPSK, modulation=modulation), 1.3), 3e8 * options.scale)


def presets(options: argparse.Namespace) -> Lines:
    cases = (
        ("qpsk", "rate-1/4", 0.4),
        ("qpsk", "rate-3/4", 2.45),
        ("8psk", "rate-2/3", 3.7),
        ("16qam", "rate-3/4", 5.55),
    )
    for modulation, preset, ebn0_db in cases:
        yield _losses(Link(preset, replace(QPSK, modulation=modulation), ebn0_db), 1e8 * options.scale)


def walk(options: argparse.Namespace) -> Lines:
    link = Link("default", QPSK, 2)
    what = ", phase walking 0.01 rad a symbol"
    yield _losses(link, 1e8 * options.scale, what, lambda air: link.add_noise(link.detune(air, walk=0.01)))


def gnuradio(options: argparse.Namespace) -> Lines:
    for modulation, preset, ebn0_db, bits in (("16qam", "rate-3/4", 5.55, 1e8), ("qpsk", "default", 1.3, 3e8)):
        link = Link(preset, Waveform(250e3, 1e6, modulation), ebn0_db)
        yield _losses(
            link, bits * options.scale, ", GNU Radio's channel model", partial(foreign.gnuradio_channel, link)
        )


def bursts(options: argparse.Namespace) -> Lines:
    for modulation in ("qpsk", "bpsk"):
        link, random = Link("default", replace(QPSK, modulation=modulation), 2), np.random.default_rng(1)
        transmitter, modulator, air = Transmitter(link.code), Modulator(link.code, link.waveform), []
        messages = [random.bytes(100) for _ in range(200)]
        for message in messages:
            bits = np.append(transmitter.process(message), transmitter.end_frame())
            burst = [np.zeros(random.integers(4000), np.complex64), modulator.process(bits), modulator.end_burst()]
            air += link.detune(burst, offset=random.uniform(-0.1, 0.1))
        arrived = {layer.data for layer in link.receive(link.add_noise(air)) if layer.verified} & set(messages)
        yield f"{modulation} bursts of 100 bytes at 2 dB: {len(arrived)} of 200 arrive"


def join(options: argparse.Namespace) -> Lines:
    for modulation in ("qpsk", "bpsk"):
        link = Link("default", replace(QPSK, modulation=modulation), 1.5)
        frame_bytes, waits, whole_frames = Layout(link.code).frame_bytes, [], 0
        data = link.payload(8 * 2 * frame_bytes)
        samples = joined(link.disturb(link.send(data)))
        for start in np.random.default_rng(1).integers(10_000, 0.49 * len(samples), 100):
            demodulator, chunks = Demodulator(link.waveform), enumerate(cut(samples[start:], 500), 1)
            waits.append(next(count * 250 for count, chunk in chunks if len(demodulator.process(chunk))))
            good = [layer for layer in link.receive(cut(samples[start:])) if is_right(layer, data)]
            whole_frames += sum(len(layer.data) for layer in good if layer.offset >= frame_bytes) == frame_bytes
        yield (
            f"{modulation} joined at 100 places at 1.5 dB: locked after {statistics.mean(waits):,.0f} symbols on "
            f"average and {max(waits):,} at worst; the next frame whole {whole_frames} times"
        )


def drops(options: argparse.Namespace) -> Lines:
    for modulation, ratio in (("qpsk", 2), ("qpsk", 4), ("bpsk", 9.6)):
        link = Link("default", Waveform(250e3, 250e3 * ratio, modulation), 2.5, spread=32)
        what = f", spread 32, {ratio} samples a symbol, 1,000 dropped every 2e5 bits"
        yield _losses(link, 2e7 * options.scale, what, partial(_dropping, link))


def _dropping(link: Link, air: Chunks) -> Chunks:
    random = np.random.default_rng(1)
    for number, chunk in enumerate(link.disturb(air)):
        at = random.integers(len(chunk) + 1)
        yield np.append(chunk[:at], chunk[at + 1000 :]) if number % 6 == 5 else chunk


def recordings(options: argparse.Namespace) -> Lines:
    if not options.recordings:
        yield "recorded noise and drift: not run, for want of --recordings"
        return
    for modulation in ("qpsk", "bpsk"):
        link = Link("default", Waveform(4000, 16_000, modulation), 3)
        bits = 48 * 4000 * link.waveform.payload_per_symbol(Layout(link.code).rate)  # with the tail, under 57 seconds
        yield _losses(link, bits, ", recorded noise and drift", partial(_recorded, link, options.recordings))


def _recorded(link: Link, folder: Path, air: Chunks) -> Chunks:
    samples = joined(link.detune(air))
    drift = foreign.recorded_drift(folder, link.waveform.sample_rate)[: len(samples)]
    return cut(samples * drift + foreign.recorded_noise(folder, link, len(samples)))


def audio(options: argparse.Namespace) -> Lines:
    link = Link("default", Waveform(2000, 48_000, "qpsk", shift=1500), 2)
    data = link.payload(6e5)
    sent = joined(link.disturb(2**0.5 * chunk.real for chunk in link.send(data))) / 32
    for rate in (8000, 44_100):
        heard = foreign.sox_voice_channel(sent, 48_000, rate)
        listener = replace(link, waveform=replace(link.waveform, sample_rate=rate))
        same = b"".join(layer.data for layer in listener.receive(cut(heard)) if layer.verified) == data
        yield f"audio at 2,000 Bd and 2 dB, filtered by sox and at {rate} Hz: {'identical' if same else 'DIFFERENT'}"


def neighbour(options: argparse.Namespace) -> Lines:
    link = Link("default", replace(QPSK, sample_rate=1.25e6), 1.3)
    wanted = joined(link.disturb(link.send(link.payload(1e6))))
    other = replace(link, seed=2)
    beside = 10 * joined(other.detune(other.send(other.payload(1.1e6)), offset=OFFSET + 1.5))[-len(wanted) :]
    alone, crowded = (joined(through(Demodulator(link.waveform), cut(air))) for air in (wanted, wanted + beside))
    # The neighbour's leak adds to the noise in the LLRs, whose variance is twice their mean size 2 Es/N0.
    crowded *= np.dot(alone, alone) / np.dot(alone, crowded)
    cost = 10 * np.log10(1 + np.var(crowded - alone) / (2 * (np.sqrt(1 + np.mean(alone**2)) - 1)))
    yield f"a neighbour 20 dB stronger, 1.5 symbol rates away: costs {cost:.3f} dB"
    yield _losses(link, 1e6, ", with that neighbour", lambda _: cut(wanted + beside))


def spectrum(options: argparse.Namespace) -> Lines:
    for ratio in (2, 3.7, 8):
        link = Link("default", Waveform(1, ratio, "qpsk"), 0)
        offsets, density = signal.welch(
            joined(link.send(link.payload(3e5))), ratio, nperseg=1024, return_onesided=False
        )
        down = 10 * np.log10(density[abs(offsets) < 0.3].mean() / density[abs(offsets) > 0.75].max())
        yield f"the spectrum at {ratio} samples a symbol: {down:.1f} dB down beyond 0.75 symbol rates"


ROWS = [default, presets, walk, gnuradio, bursts, join, drops, recordings, audio, neighbour, spectrum]


def main() -> None:
    rows = {row.__name__: row for row in ROWS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(rows))
    parser.add_argument("--scale", type=float, default=1, help="the share of each long row's bits to send")
    parser.add_argument("--recordings", type=Path, help="a folder with the recordings that docs/modem.md names")
    options = parser.parse_args()
    if unknown := set(options.rows) - set(rows):
        parser.error(f"no such row: {', '.join(unknown)}")
    for name in options.rows or rows:
        for line in rows[name](options):
            print(line, flush=True)


if __name__ == "__main__":
    main()
