"""What the stages say of damaged data: which layers are verified, whether the whole is intact, and their status."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import msgpack
import numpy as np
import pytest
import zmq

from bmst_stream import Code, StreamError
from bmst_stream.formats.splitter import parse_frame
from bmst_stream.link.layout import Layout
from bmst_stream.link.prbs import Prbs
from bmst_stream.link.receive.layer import Layer
from bmst_stream.link.receive.stats import ReceiverStats
from bmst_stream.transport.watch import Watch
from bmst_stream.transport.writing.layers import PlainBytes
from tests.support.running import last_report, messages_in, save_messages

LAYOUT = Layout(Code())
DATA = Prbs().take(100_000)


@pytest.fixture
def damaged(cli):
    """Samples whose first frame fails from its 100th layer on, and whose second is sound."""
    cli("tx --test-bits 800000 --output-format f32 -o clean", 0)
    rng = np.random.default_rng(1)
    samples = np.fromfile("clean", np.float32)
    samples[100 * Code().n : 130 * Code().n] = 0
    (samples + rng.normal(0, 0.8, len(samples))).astype(np.float32).tofile("damaged")
    return "--no-rescue --input-format f32 -i damaged"


def test_a_layer_message_calls_only_true_bytes_verified(cli, damaged):
    cli(f"rx {damaged} --output-format msgpack -o layers", 1)
    verdicts = set()
    for message in messages_in("layers"):
        ends = np.cumsum(message["sizes"])
        for end, size, verified in zip(ends, message["sizes"], message["verified"], strict=True):
            true = message["data"][end - size : end] == DATA[message["position"] :][end - size : end]
            verdicts.add((verified, true))
    assert {(True, True), (False, False)} <= verdicts and (True, False) not in verdicts
    cli("ber -i layers --report ber.jsonl", 0)
    assert 0 < last_report("ber.jsonl")["layers_unverified"] < last_report("ber.jsonl")["layers"]


def test_the_last_message_says_whether_all_is_intact(cli, damaged):
    for source, status in ((damaged, 1), ("--input-format f32 -i clean", 0)):
        cli(f"rx {source} --output-format msgpack -o layers", status)
        *others, last = messages_in("layers")
        assert (last["end"], last["intact"]) == (True, status == 0)
        assert not any(message["end"] or message["intact"] for message in others)


def test_ber_puts_the_lost_share_beside_the_ber(cli):
    Path("holes").write_bytes(DATA[:2000] + bytes(6000) + DATA[8000:10_000])
    assert "BER 0 with 60% of the bits lost" in cli("ber -i holes", 0).out


@pytest.mark.parametrize("change", [-1, 1])
def test_layers_must_fill_their_message(change):
    message = messages_in(Path(__file__).parents[1] / "golden/messages-v1-rx.msgpack")[0]
    message["sizes"][0] += change
    fault = parse_frame(msgpack.packb(message))
    assert isinstance(fault, StreamError) and "do not fit" in str(fault)


@pytest.mark.parametrize("stage", ["channel --ebn0 9 -o out", "rx -o out", "ber"])
def test_an_input_without_its_last_message_fails(cli, stage):
    cli("tx --test-bits 8000 -o input", 0)
    if stage == "ber":
        cli("rx -i input --output-format msgpack -o layers", 0)
        Path("layers").rename("input")
    save_messages("input", messages_in("input")[:-1])
    assert "cut short" in cli(f"{stage} -i input", 1).err


def test_the_channel_fails_for_a_gap_or_a_stream_that_was_left(cli):
    cli("tx --test-bits 800000 -o first", 0)
    cli("tx --test-bits 8 -o second", 0)
    first, second = messages_in("first"), messages_in("second")
    for messages, cause in ((first[:2] + first[3:], "gap"), (first[:-1] + second, "start of another")):
        save_messages("input", messages)
        assert cause in cli("channel --ebn0 9 -i input -o out", 1).err


def test_bits_that_make_no_byte_leave_the_stream_unsealed(cli):
    Path("bits").write_bytes(b"\1" * 19)
    assert "last 3 bits" in cli("tx --input-format bits -i bits -o signal", 1).err
    cli("rx -i signal -o copy", 1)
    assert Path("copy").read_bytes() == b"\xff\xff"


@pytest.mark.parametrize("preset", ["default", "low-latency"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_sound_stream_does_not_hide_one_that_holds_only_noise(cli, preset, order):
    cli("tx --test-bits 8000 -o sound", 0)
    cli(f"tx --test-bits 8000 --preset {preset} -o other", 0)
    cli("channel --ebn0 -40 --seed 1 -i other -o noise", 0)
    Path("both").write_bytes(b"".join(Path(name).read_bytes() for name in ("sound", "noise")[::order]))
    assert "no frame was found in 1" in cli("rx -i both -o copy", 1).err


def test_totals_run_on_across_a_change_of_code(cli):
    for name, preset in (("a", "default"), ("b", "low-latency")):
        cli(f"tx --test-bits 2e6 --preset {preset} -o signal", 0)
        cli("channel --ebn0 2 --seed 1 -i signal -o noisy", 0)
        messages = messages_in("noisy")
        save_messages(name, messages[:1] + messages[12:] if name == "a" else messages[:-5] + messages[-3:])
    Path("ab").write_bytes(Path("a").read_bytes() + Path("b").read_bytes())
    for name in ("a", "b", "ab"):
        cli(f"rx --no-rescue -i {name} --output-format msgpack -o layers --report {name}.jsonl", 1)
    first, second, both = (last_report(f"{name}.jsonl") for name in ("a", "b", "ab"))
    delays = [delay for message in messages_in("layers") for delay in message["delays"]]
    assert len(delays) < 0.8 * both["layers"], "the layers that never came have no delay"
    assert (both["delay_layers_mean"], both["delay_layers_max"]) == (round(np.mean(delays), 3), max(delays))
    for key in ("payload_bits", "layers", "layers_lost", "frames", "frames_lost", "streams", "gaps"):
        assert both[key] == first[key] + second[key]
    shifted = [[start + 250_000, end + 250_000] for start, end in second["lost_ranges"]]
    assert both["lost_ranges"] == first["lost_ranges"] + shifted


@pytest.mark.parametrize(("count", "cause"), [("streams_corrupt", "checksum"), ("bytes_unfilled", "left out")])
def test_each_count_of_damage_is_a_problem(count, cause):
    sound = ReceiverStats(frames=1, streams=1, streams_ended=1)
    assert sound.problems() == []
    assert cause in replace(sound, **{count: 1}).followed_by(sound).problems()[0]


def test_a_second_stream_cut_in_its_first_message_fails(cli):
    cli("tx --test-bits 8 -o signal", 0)
    Path("input").write_bytes(Path("signal").read_bytes() + Path("signal").read_bytes()[:30])
    assert "cut short" in cli("rx -i input -o copy", 1).err


def test_a_reader_is_told_that_nothing_was_decoded(cli, peer):
    np.random.default_rng(1).normal(size=50_000).astype(np.float32).tofile("noise")
    pull = peer(zmq.PULL)
    cli("rx --input-format f32 -i noise -o ipc://peer --connect-output", 2)
    assert msgpack.unpackb(pull.recv())["intact"] is False


def test_a_terminal_is_shown_no_guess():
    shown = []
    terminal = SimpleNamespace(terminal=True, write=lambda *parts: shown.extend(parts))
    PlainBytes(terminal, Watch()).write([Layer(b"sure ", 0, True, 0, 0), Layer(b"guess", 5, False, 0, 1)])
    assert b"".join(shown).decode() == "sure \N{REPLACEMENT CHARACTER}"
