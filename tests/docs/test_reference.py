"""The reference names all that is public, with the signatures that it really has."""

import importlib
import inspect
import re

import pytest

from bmst_stream import Code
from tests.docs.pages import ROOT, text_of

_, *SECTIONS = re.split(r"^## `(.*)`$", text_of(ROOT / "docs" / "reference.md"), flags=re.MULTILINE)
TEXTS = dict(zip(SECTIONS[::2], SECTIONS[1::2], strict=True))
PACKAGES = "bmst_stream", "bmst_stream.transport", "bmst_stream.analysis"
# Users call none of these themselves.
NOT_CONSTRUCTED = {"BasicCode", "Design", "Point"}
# The package's own parts use these, and they may change.
INTERNAL = {
    "Air": {"bits_per_symbol", "describe", "from_description", "latency_bits"},
    "Demodulator": {"flush_pieces", "process_pieces", "skip_pieces"},
    "Experiment": {"batch_frames", "describe", "frame_bits", "limit_db"},
    "LdpcCode": {"default_delay", "memory", "n", "name", "rate"},
    "Llrs": {"pieces"},
    "MatrixCode": {"name"},
    "Prbs": {"peek"},
    "Transmitter": {"last_layers", "room"},
    "Waveform": {"burst_symbols", "latency_symbols", "require_audio"},
    "ZmqSink": {"cancel", "cancelled"},
    "ZmqSource": {"cancel", "cancelled"},
}
# For attributes that exist only on an instance.
ARGUMENTS = {"Channel": (1, 1), "BerSink": (), "ZmqSource": ("inproc://unused",), "ZmqSink": ("inproc://unused", "f32")}


def entries(package):
    """Each name in a row's first cell, with its arguments if it shows any."""
    cells = re.findall(r"^\| (`.*?`) \|", TEXTS[package], re.MULTILINE)
    return {name: arguments for cell in cells for name, arguments in re.findall(r"`([\w.]+)(\(.*?\))?`", cell)}


def signature_of(function):
    signature = inspect.signature(function)
    plain = [each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"]
    text = str(signature.replace(parameters=plain, return_annotation=signature.empty))
    return re.sub(r"=Air\(.*\)\)$", "=Air())", text)


def own_members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("bmst_stream")]
    members = {name: value for base in ours for name, value in vars(base).items() if not name.startswith("_")}
    return {name for name, value in members.items() if hasattr(value, "__get__")} - set(getattr(kind, "__slots__", ()))


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_name_is_listed(package):
    module, listed = importlib.import_module(package), entries(package)
    assert {name for name in listed if "." not in name} == set(module.__all__)
    for name in module.__all__:
        if inspect.isclass(kind := getattr(module, name)):
            members = own_members(kind) - INTERNAL.get(name, set()) - {"reset"}
            assert {f"{name}.{member}" for member in members} <= listed.keys()


@pytest.mark.parametrize("package", PACKAGES)
def test_every_entry_is_real(package):
    module = importlib.import_module(package)
    for entry, arguments in entries(package).items():
        name, _, member = entry.partition(".")
        found = getattr(module, name)
        if member:
            owner = found if hasattr(found, member) else found(*ARGUMENTS.get(name, (Code(),)))
            found = getattr(owner, member)
        is_exception = inspect.isclass(found) and issubclass(found, Exception)
        is_called = callable(found) and not is_exception and entry not in NOT_CONSTRUCTED
        assert arguments == (signature_of(found) if is_called else ""), entry
