"""Adds golden vectors for the cases that have none yet. Those that exist are a promise, and are never rewritten."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path

import numpy as np

from bmst_stream import Code, Modulator, Waveform
from bmst_stream.kernels.modem.slots import HEADER_SLOTS, PILOT_AT, PREAMBLE_SLOTS
from bmst_stream.modem.framer import Framer
from bmst_stream.modem.slots import HEADER_SYMBOLS

GOLDEN = Path(__file__).parents[2] / "tests" / "golden" / "waveform-v1.json"
# A waveform, a preset, a spread, and the positions at which the bursts end.
CASES = {
    "bpsk": (Waveform(1000, 2000, "bpsk"), "default", 0, [100, 44_900, 46_000]),
    "qpsk": (Waveform(250e3, 2.4e6, "qpsk"), "mobile", 32, [1, 91_000]),
    "8psk": (Waveform(2000, 44_100, "8psk", 0.35, 1500), "rate-2/3", 1024, [5000]),
    "16qam": (Waveform(1e6, 2.5e6, "16qam", 0.1, -300e3), "rate-3/4", 0, [256, 3333]),
}


def bursts(ends: list[int]) -> list[np.ndarray]:
    data = hashlib.shake_128(b"bmst-stream").digest(ends[-1] // 8 + 1)
    return np.split(np.unpackbits(np.frombuffer(data, np.uint8)), ends)[:-1]


def fingerprint(symbols: np.ndarray) -> str:
    return hashlib.sha256(np.rint(64 * symbols.view(np.float32)).astype(np.int8).tobytes()).hexdigest()


def send(block: Framer | Modulator, ends: list[int]) -> np.ndarray:
    return np.concatenate([part for bits in bursts(ends) for part in (block.process(bits), block.end_burst())])


def entry(waveform: Waveform, preset: str, spread: int, ends: list[int]) -> dict:
    modulator = Modulator(Code.preset(preset), waveform, spread)
    symbols, samples = send(Framer(modulator.settings), ends), send(modulator, ends)
    fields = np.delete(symbols[:HEADER_SYMBOLS].reshape(HEADER_SLOTS, -1)[PREAMBLE_SLOTS:], PILOT_AT, axis=1)
    indexes = np.geomspace(10, 0.9 * len(samples), 24).astype(int)
    return {
        "waveform": asdict(waveform),
        "preset": preset,
        "spread": spread,
        "ends": ends,
        "opening_fields": np.packbits(fields.real > 0).tobytes().hex(),
        "symbols": fingerprint(symbols),
        "sample_count": len(samples),
        "samples": {str(index): f"{samples[index]:.4f}" for index in indexes},
    }


if __name__ == "__main__":
    stored = json.loads(GOLDEN.read_text()) if GOLDEN.exists() else {}
    stored.update({name: entry(*case) for name, case in CASES.items() if name not in stored})
    GOLDEN.write_text(json.dumps(stored, indent=1) + "\n")
