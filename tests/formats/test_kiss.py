import numpy as np
import pytest

from bmst_stream import StreamError
from bmst_stream.formats.kiss import KissParser, kiss_frame
from bmst_stream.link.packets.slip import MAX_PACKET_BYTES


def parsed(*pieces):
    parser = KissParser()
    found = [item for piece in pieces for item in parser.feed(piece)] + list(parser.finish())
    return [str(item) if isinstance(item, StreamError) else item for item in found]


def test_any_cut_gives_the_same_packets():
    rng = np.random.default_rng(1)
    packets = [rng.choice(np.frombuffer(b"\xc0\xdb\xdc\xdd\0a", np.uint8), size).tobytes() for size in range(40)]
    stream = b"".join(map(kiss_frame, packets))
    for step in (1, 2, 7, len(stream)):
        assert parsed(*(stream[start : start + step] for start in range(0, len(stream), step))) == packets


def test_other_programs_frames():
    """Frames may share a delimiter, name any port, and set a controller's delay or give a time stamp."""
    stream = bytes.fromhex("c0 c0 0141 c0 1041 c0 09 0000017f00000000 c0 dbdc42 c0 ff c0")
    assert parsed(stream) == [b"A", b"B"]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"\0a\xdbb", "wrongly escaped"),
        (b"\0a\xdb", "wrongly escaped"),
        (b"\x0ca", "unknown command"),
        (bytes(MAX_PACKET_BYTES + 2), "4 MiB"),
        (bytes(3 * MAX_PACKET_BYTES), "4 MiB"),
    ],
    ids=range(5),
)
def test_a_bad_frame_costs_only_itself(body, cause):
    before, fault, after = parsed(kiss_frame(b"one"), body, kiss_frame(b"two"))
    assert (before, after) == (b"one", b"two") and cause in fault


def test_part_of_a_frame_is_no_packet():
    start, packet, end = parsed(b"\0rest" + kiss_frame(b"whole") + b"\0cut")
    assert "does not start" in start and packet == b"whole" and "ends within" in end
