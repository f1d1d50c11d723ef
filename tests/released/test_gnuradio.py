"""A GNU Radio flowgraph made with the last release still runs, from Python and from Companion."""

from pathlib import Path

import pytest

from tests.blocks.needs_gnuradio import require_gnuradio
from tests.released.record import broken_calls, recorded, signatures

require_gnuradio()

import gr_bmst  # noqa: E402
import yaml  # noqa: E402


def test_names_signatures_and_defaults():
    assert len(lines := signatures("gr_bmst")) > 20
    assert {line: broken for line in lines if (broken := broken_calls(line))} == {}
    assert gr_bmst.Receiver.ended and gr_bmst.PduReceiver.ended


@pytest.mark.parametrize(("name", "released"), recorded("companion.json").items(), ids=recorded("companion.json"))
def test_companion_ids_parameters_and_ports(name, released):
    block = yaml.safe_load(Path(gr_bmst.__file__).with_name("grc").joinpath(f"{name}.block.yml").read_text())
    assert block["id"] == name
    parameters = {parameter["id"]: parameter for parameter in block.get("parameters", [])}
    for key, old in released["parameters"].items():
        new = parameters.pop(key)
        assert new.get("default") == old.get("default")
        # An enum's first option is its default.
        assert new.get("options", [])[: len(old.get("options", []))] == old.get("options", [])
    # An old flowgraph gives no value for a new parameter, and leaves a new port unconnected.
    assert all("default" in new or "options" in new for new in parameters.values())
    for side in ("inputs", "outputs"):
        ports, count = block.get(side, []), len(released[side])
        assert ports[:count] == released[side] and all(port.get("optional") for port in ports[count:])
