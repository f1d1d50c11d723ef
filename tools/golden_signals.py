"""Adds golden signals for codes that have none yet. Those that exist are a promise, and are never rewritten."""

import hashlib
import json
from pathlib import Path

import numpy as np

from bmst_stream import Channel, Code, Encoder, PacketTransmitter, Transmitter
from bmst_stream.codes.presets import preset_data

GOLDEN = Path(__file__).parent.parent / "tests" / "golden"
RECORDING_BYTES = 700
CODES = {
    **{name: Code.preset(name) for name, preset in preset_data().items() if not preset.spread},
    "random interleavers": Code("R[3,1]", 333, 4, 9, seed=5),
    "time-shared and partial": Code("R[2,1]+SPC[3,2]", 256, 5, 7, superposition=0.75),
    "hamming": Code("Hamming[8,4]", 64, 2, 6),
}
# Version 2: codes with a spread.
SPREAD_CODES = {
    **{name: (Code.preset(name), preset.spread) for name, preset in preset_data().items() if preset.spread},
    "default code, no spread": (Code(), 0),
    "default code, spread 32": (Code(), 32),
}
PACKET_SIZES = (0, 1, 2500, 300)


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


def with_fill(transmitter: Transmitter | PacketTransmitter, first: bytes | list, second: bytes | list) -> np.ndarray:
    parts = [transmitter.process(first), transmitter.fill(3), transmitter.process(second), transmitter.flush()]
    return np.concatenate(parts)


def entry_2(code: Code, spread: int) -> dict:
    data, plain = message(code.length * code.k // 7), Transmitter(code, spread=spread)
    signals = {
        "link": np.concatenate([plain.process(data[:999]), plain.end_frame(), plain.process(data), plain.flush()]),
        "continuous": with_fill(Transmitter(code, spread=spread, continuous=True), data[:999], data),
    }
    digests = {name: hashlib.sha256(np.packbits(bits).tobytes()).hexdigest() for name, bits in signals.items()}
    return {"code": code.describe(), "spread": spread, "bytes": len(data), **digests}


def add_version_2() -> None:
    index, recording = GOLDEN / "signals-v2.json", GOLDEN / "recording-v2.packed"
    signals = json.loads(index.read_text())["signals"] if index.exists() else {}
    signals.update({name: entry_2(*settings) for name, settings in SPREAD_CODES.items() if name not in signals})
    index.write_text(json.dumps({"signals": signals}, indent=1) + "\n")
    if not recording.exists():
        packets = [message(size) for size in PACKET_SIZES]
        bits = with_fill(PacketTransmitter(Code.preset("mobile"), continuous=True), packets[:2], packets[2:])
        np.packbits(bits).tofile(recording)


def add_version_1() -> None:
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
    add_version_1()
    add_version_2()
