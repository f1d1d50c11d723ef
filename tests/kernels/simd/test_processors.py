"""The same input gives the same output, errors and all, whatever the instruction set."""

import os
import subprocess
import sys

import pytest

from bmst_stream.kernels.simd.processor import byte_shuffle
from tests.support import fingerprint

# By the width of this processor's shuffle: one with the next narrower.
NARROWER = {64: "haswell", 32: "nehalem"}


@pytest.mark.parametrize("cpu", [NARROWER.get(byte_shuffle().width, "generic"), "generic"])
def test_narrower_processors_agree_with_this_one(cpu, capsys):
    fingerprint.main()
    # A CPU's name alone would keep the host's features.
    narrowed = os.environ | {"NUMBA_CPU_NAME": cpu, "NUMBA_CPU_FEATURES": ""}
    theirs = subprocess.check_output([sys.executable, fingerprint.__file__], env=narrowed, text=True)
    assert theirs == capsys.readouterr().out != ""
