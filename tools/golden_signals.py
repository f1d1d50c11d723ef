"""Adds golden signals for codes that have none yet. Those that exist are a promise, and are never rewritten."""

import hashlib
import json
from pathlib import Path

import numpy as np

from bmst_stream import Channel, Code, Encoder, Transmitter
from bmst_stream.codes.presets import preset_data

GOLDEN = Path(__file__).parent.parent / "tests" / "golden"
RECORDING_BYTES = 700
CODES = {
    **{name: Code.preset(name) for name in preset_data()},
    "random interleavers": Code("R[3,1]", 333, 4, 9, seed=5),
    "time-shared and partial": Code("R[2,1]+SPC[3,2]", 256, 5, 7, superposition=0.75),
    "hamming": Code("Hamming[8,4]", 64, 2, 6),
}


def message(size: int) -> bytes:
    return hashlib.shake_128(b"bmst-stream").digest(size)


def link_bits(code: Code, data: bytes) -> np.ndarray:
    transmitter = Transmitter(code)
    return np.append(transmitter.process(data), transmitter.flush())


def entry(code: Code) -> dict:
    data = message(code.length * code.k // 7)  # a frame and a part of the next
    signals = {
        "link": link_bits(code, data),
        "bare": Encoder(code).process(np.unpackbits(np.frombuffer(data, np.uint8))),
    }
    digests = {name: hashlib.sha256(np.packbits(bits).tobytes()).hexdigest() for name, bits in signals.items()}
    return {"code": code.describe(), "bytes": len(data), **digests}


def main() -> None:
    index, recording = GOLDEN / "signals-v1.json", GOLDEN / "recording-v1.s8"
    stored = json.loads(index.read_text()) if index.exists() else {"recording_bytes": RECORDING_BYTES, "signals": {}}
    stored["signals"].update({name: entry(code) for name, code in CODES.items() if name not in stored["signals"]})
    index.write_text(json.dumps(stored, indent=1) + "\n")
    if not recording.exists():
        symbols = Channel(2.0, Transmitter(Code()).layout.rate, seed=1).process(
            link_bits(Code(), message(RECORDING_BYTES))
        )
        np.rint(24 * symbols).clip(-127, 127).astype(np.int8).tofile(recording)


if __name__ == "__main__":
    main()
