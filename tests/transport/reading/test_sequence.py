import pytest

from bmst_stream.transport.reading.sequence import StreamOrder
from bmst_stream.transport.watch import Watch


@pytest.mark.parametrize(
    ("sent", "used", "gaps"),
    [
        ("a0 a1 a2", "a0 a1 a2", 0),
        ("a0 a1 a1 a0 a2", "a0 a1 a2", 0),
        ("a0 a2 a1 a3", "a0 a2 a3", 1),
        ("a5 a6", "a5 a6", 1),
        ("a0 a1 a2 a3 a0 a1 a2 a3 a4", "a0 a1 a2 a3 a4", 0),
        ("a0 a1 b0 a2 b1", "a0 a1 b0 b1", 0),
        ("a0 a999 a1 a2 a3 a4", "a0 a999 a3 a4", 1),
        ("a0 b0 a1 a2 a3 a4", "a0 b0 a3 a4", 1),
    ],
)
def test_which_messages_are_used(sent, used, gaps):
    sequence = StreamOrder("items", Watch(notify=lambda _: None))
    admitted = [name for name in sent.split() if sequence.admit(name[0], int(name[1:]), 1)]
    assert (admitted, sequence.gaps) == (used.split(), gaps)
    assert sequence.repeated == len(sent.split()) - len(admitted)


def test_a_bad_peer_cannot_flood_the_log():
    said = []
    sequence = StreamOrder("items", Watch(notify=said.append))
    for position in range(1, 2000, 2):
        sequence.admit("a", position, 1)
    assert (sequence.gaps, len(said)) == (1000, 20)
