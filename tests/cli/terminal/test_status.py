import pytest

from bmst_stream.cli.terminal.status import describe

RX = {"throughput_mbps": 0.25, "payload_bits": 8000, "layers": 6, "layers_lost": 1, "slips": None, "packets": None}
MODEM = {
    "locked": True,
    "modulation": "qpsk",
    "esn0_db": 2.04,
    "margin_db": 1.21,
    "carrier_offset_hz": -0.2,
    "slips": 0,
}
TX = {"throughput_mbps": 0.25, "payload_bits": 8000, "frames_ended_early": 0, "behind_ms": 0}
DECODED = "1 kB at 250 kb/s, 1 of 6 layers lost"


@pytest.mark.parametrize(
    ("stage", "report", "line"),
    [
        ("rx", RX, DECODED),
        ("rx", RX | MODEM, f"QPSK locked, Es/N0 2.0 dB, margin +1.2 dB, offset +0 Hz, {DECODED}"),
        ("rx", RX | MODEM | {"locked": False}, f"no lock, {DECODED}"),
        ("rx", RX | {"packets": 9, "packets_lost": 2}, "1 kB at 250 kb/s, 9 packets (2 lost), 1 of 6 layers lost"),
        ("tx", TX | {"packets": 9, "packets_dropped": 3}, "1 kB at 250 kb/s, 9 packets (3 dropped)"),
    ],
)
def test_the_line(stage, report, line):
    assert describe(stage, report) == line
