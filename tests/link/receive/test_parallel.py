"""Several jobs give just what one gives."""

import pickle
import threading
from dataclasses import replace

import numpy as np
import pytest

from bmst_stream import Channel, Code, ParameterError, Receiver, Transmitter
from bmst_stream.link.layout import Layout
from bmst_stream.link.llrs import Llrs
from bmst_stream.link.receive import parallel
from bmst_stream.link.receive.frame_decoder import FrameDecoder
from tests.support.signals import TINY, damaged, joined, noise, random_bytes, receive, sent_in_pieces, signal

FRAME = Layout(TINY).frame_symbols


@pytest.fixture(autouse=True)
def short_stretches(monkeypatch):
    monkeypatch.setattr(parallel, "STRETCH_SYMBOLS", FRAME // 2)
    monkeypatch.setattr(parallel.ParallelChains, "piece", 3001)


def outcome(receiver, pieces, pauses=()):
    layers = []
    for number, piece in enumerate(pieces):
        layers += receiver.skip(piece) if isinstance(piece, int) else receiver.process(piece)
        if number in pauses:
            layers += [*receiver.catch_up(), "pause"]
    layers += receiver.flush()
    return layers, replace(receiver.stats, ebn0_db=None)


@pytest.mark.parametrize("memory", [0, 4])
@pytest.mark.parametrize("rescue", [False, True])
@pytest.mark.parametrize("options", [{}, {"continuous": True}, {"spread": 6}], ids=str)
def test_whatever_befalls_the_samples(memory, rescue, options, rounds=8):
    code = replace(TINY, memory=memory)
    transmitter = Transmitter(code, **options)
    one, three = (Receiver(code, rescue=rescue, spread=options.get("spread"), jobs=jobs) for jobs in (1, 3))
    for seed in range(rounds):
        random = np.random.default_rng([seed, memory, rescue])
        bits = np.concatenate([sent_in_pieces(transmitter, random.bytes(size), random) for size in (4000, 2000)])
        symbols = Channel(random.choice([4, 9]) + (4 - memory), code.rate, seed).process(bits)
        for _ in range(2 * (seed % 5)):
            symbols = damaged(symbols, random, code.n)
        pieces = np.split(symbols, np.sort(random.integers(0, len(symbols), 5)))
        if seed % 4 == 1:
            pieces[2] = len(pieces[2])
        if seed % 4 == 2:
            pieces[3:] = [piece * np.complex64(0.8 + 0.6j) for piece in pieces[3:]]
        if seed % 4 == 3:
            pieces[1:3] = [Llrs(4 * piece) for piece in pieces[1:3]]
        assert outcome(three, pieces, {seed % 9}) == outcome(one, pieces, {seed % 9}), seed


def test_each_frame_is_decoded_once_and_away_from_the_caller(monkeypatch):
    threads, decode = {}, FrameDecoder.decode

    def watched(self, frame, ending):
        threads.setdefault(frame.first, []).append(threading.current_thread())
        return decode(self, frame, ending)

    data = random_bytes(10 * Layout(TINY).frame_bytes)
    symbols = signal(TINY, data, 6)
    alone = receive(TINY, symbols)[1]
    monkeypatch.setattr(FrameDecoder, "decode", watched)
    layers, stats = receive(TINY, symbols, jobs=2)
    assert joined(layers) == data
    assert stats.ebn0_db == pytest.approx(alone.ebn0_db, abs=0.2)
    for (thread,) in list(threads.values())[:10]:
        assert thread is not threading.current_thread() and not thread.is_alive()


@pytest.mark.parametrize("is_noise", [False, True])
def test_only_a_few_frames_are_ever_held(is_noise):
    symbols = noise(60 * FRAME) if is_noise else signal(TINY, random_bytes(60 * Layout(TINY).frame_bytes), 6)
    receiver = Receiver(TINY, rescue=True, jobs=2)
    for piece in np.array_split(symbols, 200):
        receiver.process(piece)
        chains = receiver._frames
        stretches = [chains._filling, *(stretch for stretch, _ in chains._running)]
        assert sum(stretch.buffer.end - stretch.follower.keep_from for stretch in stretches) < 6 * FRAME


def test_a_receiver_at_rest_can_go_to_another_process():
    data = random_bytes(3000)
    receiver = pickle.loads(pickle.dumps(Receiver(TINY, jobs=2)))
    assert joined(receiver.process(signal(TINY, data, 6)) + receiver.flush()) == data


def test_jobs_are_limited():
    assert Receiver(Code(length=20_000), jobs=8).jobs == 1
    with pytest.raises(ParameterError, match="number of jobs"):
        Receiver(TINY, jobs=0)
