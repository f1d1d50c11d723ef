import tracemalloc

import numpy as np
import pytest

from bmst_stream.transport.zeromq.zmtp import LARGEST_MESSAGE, Command, FrameParser, Oversized, Received, WrongPeer


def frame(body, flags=0):
    long = len(body) > 255
    return bytes([flags | 2 * long]) + len(body).to_bytes(8 if long else 1, "big") + body


def test_any_cut_gives_the_same_messages():
    rng = np.random.default_rng(1)
    a, b = rng.bytes(300), rng.bytes(20)
    ping = Command(b"PING", b"\0\0hello")
    stream = frame(a) + frame(b"") + frame(b, 1) + ping.frame() + frame(b"", 1) + frame(a) + frame(b)
    for count in (0, 1, 5, 50, 2000):
        parser, cuts = FrameParser(), [0, *sorted(rng.integers(0, len(stream), count)), len(stream)]
        found = [item for start, end in zip(cuts, cuts[1:], strict=False) for item in parser.feed(stream[start:end])]
        assert found == [Received(a), Received(b""), ping, Received(b + a, 20), Received(b)]
        assert not parser.within_message


def test_an_endless_multipart_message_takes_bounded_memory():
    parser, part = FrameParser(), frame(bytes(1 << 20), 1)
    tracemalloc.start()
    found = [item for _ in range(100) for item in parser.feed(part)]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert [type(item) for item in found] == [Oversized] and peak < 1.5 * LARGEST_MESSAGE
    assert list(parser.feed(frame(b"last part") + frame(b"next"))) == [Received(b"next")]


def test_the_largest_message_is_taken():
    assert list(FrameParser().feed(frame(bytes(LARGEST_MESSAGE)))) == [Received(bytes(LARGEST_MESSAGE))]


@pytest.mark.parametrize("data", [b"\x08\0", b"\4\0", b"\6" + b"\xff" * 8], ids=repr)
def test_what_is_no_frame_is_refused(data):
    with pytest.raises(WrongPeer):
        list(FrameParser().feed(data))
