"""The manual's tables of the blocks say what the blocks really take and report."""

import inspect
import re
from pathlib import Path

import pytest

from tests.blocks.graphs import gr_bmst

PAGE = (Path(__file__).parents[2] / "docs" / "gnuradio.md").read_text(encoding="utf-8")
BLOCKS = [name for name in gr_bmst.__all__ if name[0].isupper() and name != "Waveform"]


@pytest.mark.parametrize("name", BLOCKS)
def test_each_block_is_listed_with_its_signature(name):
    signature = inspect.signature(getattr(gr_bmst, name))
    plain = [item.replace(annotation=item.empty) for item in signature.parameters.values()]
    shown = str(inspect.Signature(plain)).replace("code='default'", "code").replace("'", '"')
    assert f"| `{name}{shown}` |" in PAGE


@pytest.mark.parametrize(
    ("row", "make"),
    [
        ("receivers", gr_bmst.Receiver),
        ("`Demodulator`", lambda: gr_bmst.Demodulator(gr_bmst.Waveform(1, 2))),
        ("`BerSink`", gr_bmst.BerSink),
    ],
)
def test_the_keys_of_each_status_are_listed(row, make):
    [keys] = re.findall(rf"^\| {row} \|(.*)", PAGE, re.MULTILINE)
    assert set(re.findall(r"`(\w+)`", keys)) == set(make().report())
