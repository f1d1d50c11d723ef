"""Editors and type checkers see the public names, although each loads only on first use."""

import importlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PACKAGES = [importlib.import_module(name) for name in ("bmst_stream", "bmst_stream.analysis", "bmst_stream.transport")]


@pytest.mark.parametrize("package", PACKAGES, ids=lambda package: package.__name__)
def test_completion_offers_every_name_and_each_loads(package):
    assert len(package.__all__) >= 3
    for name in package.__all__:
        assert name in dir(package)
        assert getattr(package, name).__name__ == name
    assert not hasattr(package, "Misspelt")


def test_the_links_and_the_modems_names_are_public():
    names = "Demodulator Llrs Modulator PacketReceiver PacketTransmitter Prbs Receiver Transmitter Waveform"
    assert set(names.split()) <= set(PACKAGES[0].__all__)


def test_importing_the_packages_loads_nothing_heavy():
    program = "import sys, bmst_stream.analysis, bmst_stream.transport; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout
    assert not {"numpy", "numba", "scipy", "zmq"} & set(loaded.split())


def test_mypy_knows_each_signature_and_refuses_a_misspelt_name(tmp_path):
    pytest.importorskip("mypy")
    names = [f"{package.__name__}.{name}" for package in PACKAGES for name in package.__all__]
    lines = [f"import {package.__name__}" for package in PACKAGES]
    lines += [f"reveal_type({name})" for name in names]
    lines += [f"{package.__name__}.Misspelt" for package in PACKAGES]
    (tmp_path / "user.py").write_text("\n".join(lines))

    # Without the other libraries' hints mypy takes a second, where it would take twenty.
    command = [sys.executable, "-m", "mypy", "--no-site-packages", "--follow-imports=silent", "--cache-dir=/dev/null"]
    said = subprocess.run([*command, tmp_path / "user.py"], cwd=ROOT, capture_output=True, text=True).stdout

    revealed = re.findall(r'Revealed type is "(.*)"', said)
    assert len(revealed) == len(names), said
    assert [name for name, kind in zip(names, revealed, strict=True) if not kind.startswith("def ")] == []
    assert said.count('has no attribute "Misspelt"') == len(PACKAGES)
