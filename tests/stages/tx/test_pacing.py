import os
import threading
import time
from pathlib import Path

import numpy as np
import pytest

from bmst_stream import Code
from bmst_stream.link.layout import Layout
from tests.support.running import last_report, messages_in, random_bytes

LAYER_BITS = 8 * Layout(Code()).layer_bytes


def feeding(pieces, pause):
    """The path of a pipe that gets these pieces one by one."""
    reading, writing = os.pipe()

    def feed():
        with open(writing, "wb", buffering=0) as pipe:
            for piece in pieces:
                pipe.write(piece)
                time.sleep(pause)

    threading.Thread(target=feed, daemon=True).start()
    return f"/dev/fd/{reading}"


def test_layers_are_due_on_a_grid_and_never_early(cli):
    cli("tx --test-bits 2e6 --rate 5M -o signal", 0)
    ended = time.monotonic_ns()
    due = np.array([time for message in messages_in("signal") for time in message["due"]][:-2])
    # The first layer of each frame carries 8 bytes less.
    assert set(np.rint(np.diff(due) * 5e6 / 1e9)) == {LAYER_BITS, LAYER_BITS - 64}
    assert len(due) > 1300 and due[-1] <= ended


def test_a_frame_is_never_ended_while_input_waits(cli):
    Path("file").write_bytes(random_bytes(2000))
    cli("tx -i file -o signal --rate 50k --max-latency 1 --report tx.jsonl", 0)
    assert last_report("tx.jsonl")["frames_ended_early"] == 0


def test_a_trickle_that_never_pauses_for_long_ends_frames(cli):
    cli("tx --test-bits 8 -o signal", 0)
    pieces = [bytes([value]) for value in range(100)]
    cli(f"tx -i {feeding(pieces, 0.01)} -o signal --max-latency 100 --report tx.jsonl", 0)
    assert 1 <= last_report("tx.jsonl")["frames_ended_early"] < 60
    cli("rx -i signal -o copy", 0)
    assert Path("copy").read_bytes() == b"".join(pieces)


def test_a_stream_given_up_by_timeout_does_not_pass_as_whole(cli):
    assert "timed out" in cli(f"tx -i {feeding([b'all so far'], 30)} -o signal --timeout 0.1", 1).err
    cli("rx -i signal -o copy", 1)
    assert Path("copy").read_bytes() == b"all so far"


@pytest.mark.parametrize("mode", ["", "--continuous"])
def test_layers_that_are_due_within_a_millisecond_share_a_message(cli, mode):
    cli(f"tx --test-bits 5e5 --rate 5M {mode} -o signal", 0)
    assert min(len(message["marks"]) for message in messages_in("signal")[:-3]) >= 3
