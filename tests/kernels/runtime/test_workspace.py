import copy

import numpy as np
import pytest

from bmst_stream.kernels.runtime.jit import inline
from bmst_stream.kernels.runtime.kinds import Bytes, Floats
from bmst_stream.kernels.runtime.workspace import Workspace, opener, workspace


@workspace
class Inner(Workspace):
    count: int


@workspace
class State(Workspace):
    inner: Inner
    count: int
    gain: float
    values: Floats
    flags: Bytes


def state(**changes):
    return State(**{"inner": Inner(), "values": 4, "flags": [1, 0], **changes})


@pytest.mark.parametrize("length", [320, np.int64(320), np.uint16(320), np.array(320)])
def test_any_integer_is_a_length(length):
    assert np.array_equal(state(values=length).values, np.zeros(320))


@pytest.mark.parametrize(
    "changes",
    [
        {"cuont": 1},
        {"values": 320.0},
        {"values": np.float32(320)},
        {"values": -1},
        {"values": True},
        {"values": None},
        {"values": [1j]},
        {"flags": [256]},
        {"flags": [0.5]},
        {"count": 1.5},
        {"gain": "1"},
        {"inner": 4096},
        {"inner": state()},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_a_wrong_field_is_refused_by_name(changes):
    with pytest.raises(TypeError, match=next(iter(changes))):
        state(**changes)


def test_arrays_and_workspaces_must_be_given():
    with pytest.raises(TypeError, match="needs inner, values"):
        State(flags=1)


@pytest.mark.parametrize("name", ["cuont", "values", "_values", "inner", "address"])
def test_only_numbers_can_be_assigned(name):
    with pytest.raises(AttributeError, match=name):
        setattr(state(), name, 1)
    with pytest.raises(AttributeError, match=name):
        delattr(state(), name)


def test_changes_in_place_and_copies_keep_their_own_memory():
    first = state(count=np.True_)
    first.values += 2
    first.count += 1
    second = copy.deepcopy(first)
    assert (second.count, second.values.tolist()) == (2, [2] * 4)
    assert second._values == second.values.ctypes.data != first._values
    assert second._inner == second.inner.address != first._inner


@pytest.mark.parametrize("body", [{"ready": bool}, {"values": np.ndarray}, {"address": int}, {"_count": int}])
def test_a_field_that_kernels_could_not_see_is_refused(body):
    with pytest.raises(TypeError, match=next(iter(body))):
        workspace(type(Workspace)("Bad", (Workspace,), {"__annotations__": body}))


def test_a_kernel_cannot_rebind_an_array():
    open_state = opener(State)

    @inline
    def rebind(address):
        fields = open_state(address)
        fields.values = fields.values

    with pytest.raises(TypeError, match="only numbers"):
        rebind.compile("(int64,)")
