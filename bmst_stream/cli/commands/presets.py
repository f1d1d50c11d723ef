"""`bmst-stream presets`."""

import json
from typing import Any

from bmst_stream.cli.flags.options import Json

EXAMPLES = """
    # List the presets, and send with one of them.
    bmst-stream presets
    bmst-stream tx --preset rate-3/4 -i any.file -o signal
"""
COLUMNS = {
    "preset": "preset",
    "basic": "basic code",
    "order": "B",
    "memory": "m",
    "length": "L",
    "delay": "d",
    "rate": "rate",
    "ebn0_db": "Eb/N0 dB",
    "gap_db": "gap dB",
    "latency_bits_worst": "worst latency",
    "latency_bits_mean": "mean latency",
    "decoder_mbps": "Mb/s",
}


def rows() -> list[dict[str, Any]]:
    from bmst_stream.codes.presets import preset_data

    return [{"preset": name, **data.code, "delay": data.delay, **data.measured} for name, data in preset_data().items()]


def command(as_json: Json = False) -> None:
    """List the presets, with what each was measured to do.

    The rate is payload bits a symbol. Eb/N0 lies 0.1 dB above the lowest level that showed a BER of 1e-6, with all
    overhead paid, and the gap is its distance from the Shannon limit at the basic code's rate. Latency is in coded
    bits. The mean latency and the decoder's speed on one core are at that Eb/N0, and both improve above it.
    """
    if as_json:
        print("\n".join(json.dumps(row) for row in rows()))
        return
    table = [list(COLUMNS.values()), *([str(row[key]) for key in COLUMNS] for row in rows())]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for line in table:
        cells = zip(line, widths, strict=True)
        print("  ".join(cell.ljust(width) if at < 2 else cell.rjust(width) for at, (cell, width) in enumerate(cells)))
