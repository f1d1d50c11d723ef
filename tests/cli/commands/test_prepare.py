"""`prepare`, and what a run compiles and imports without it."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import bmst_stream
from bmst_stream.cli.commands import prepare
from bmst_stream.kernels.runtime import ahead

QUICK_KERNELS = ["bmst_stream.kernels.formats.quantise:quantise", "bmst_stream.kernels.link.interleave:delay_branches"]
LINK = """
import gc, json, sys
from numba.core import event
from bmst_stream.cli.main import run
from bmst_stream.kernels.runtime.jit import Kernel

with event.install_recorder("numba:compile") as compilations:
    for line in "tx --test-bits 1e4 -o a " + sys.argv[1], "channel --ebn0 6 -i a -o b", "rx -i b -o c":
        assert run(line.split()) == 0
gc.unfreeze()
used = [each.__module__ for each in gc.get_objects() if isinstance(each, Kernel) and "compiled" in vars(each)]
print(json.dumps([len(compilations.buffer), used, list(sys.modules)]))
"""


def run_link(tx_flags=""):
    """How many compilations began or ended, the modules whose kernels were loaded, and all that were imported."""
    return json.loads(subprocess.run([sys.executable, "-c", LINK, tx_flags], check=True, stdout=subprocess.PIPE).stdout)


@pytest.fixture
def two_kernels(monkeypatch, tmp_path):
    monkeypatch.setattr(ahead, "every_kernel", lambda: QUICK_KERNELS)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))


def test_every_kernel_in_the_source_is_listed():
    lines = [line for path in Path(bmst_stream.__file__).parent.rglob("*.py") for line in path.read_text().splitlines()]
    assert len(set(ahead.every_kernel())) == lines.count("@kernel") + lines.count("@Direct")


def test_after_it_a_run_compiles_nothing_and_only_one_with_the_modem_loads_that(cli):
    assert cli("prepare -q", 0).err == ""
    compilations, used, _ = run_link("--preset low-latency --spread 4 --symbol-rate 1M --sample-rate 2.5M")
    assert compilations == 0
    assert "bmst_stream.kernels.modem.track" in used
    _, used, imported = run_link()
    assert used and not [module for module in used if ".modem." in module or module.endswith(".resample")]
    assert "pydantic" not in imported


def test_it_shows_its_progress_and_fills_an_empty_cache(cli, two_kernels, tmp_path, monkeypatch):
    monkeypatch.setattr(prepare, "on_terminal", lambda: True)
    said = cli("prepare", 0).err
    assert f"[{'#' * 15}{'.' * 15}] 1 of 2" in said and "compiled 2 in" in said
    assert len(list(tmp_path.rglob("*.nbc"))) == 2
    assert "nothing had to be compiled" in cli("prepare --jobs 1", 0).err


def test_it_fails_where_nothing_can_be_kept(cli, two_kernels, tmp_path, monkeypatch):
    for variable in "NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME", "TMPDIR":
        monkeypatch.setenv(variable, str(tmp_path))
    (tmp_path / ".cache").touch()
    for name in "bmst-stream", f"bmst-stream-cache-{tmp_path.stat().st_uid}":
        (tmp_path / name).touch()
    assert cli("prepare -q").refused("set NUMBA_CACHE_DIR")
