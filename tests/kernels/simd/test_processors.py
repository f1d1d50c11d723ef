"""The same input gives the same output, errors and all, whatever the instruction set."""

import os
import platform
import subprocess
import sys
from functools import cache

import pytest

from bmst_stream.kernels.runtime.cache import cpu_features

PROGRAM = """
import hashlib
import numpy as np
from bmst_stream import Channel, Code, Decoder, Encoder, Receiver, Transmitter

digest, rng = hashlib.sha256(), np.random.default_rng(1)
for code, ebn0_db in (Code(length=60), 1.0), (Code("SPC[4,3]", 512, 2, 60), 2.1):
    bits, channel = rng.integers(0, 2, code.length * code.k), Channel(ebn0_db, code.rate, seed=1)
    llrs = channel.process(Encoder(code).process(bits)) * np.float32(2 / channel.sigma**2)
    decoded = Decoder(code).process(llrs)
    assert (decoded != bits).any()
    symbols = Channel(ebn0_db + 0.3, code.rate, seed=2).process(Transmitter(code).process(rng.bytes(30000)))
    digest.update(llrs.tobytes() + decoded.tobytes() + repr(Receiver(code).process(symbols)).encode())
print(digest.hexdigest())
"""


@cache
def fingerprint(cpu=None):
    # A CPU's name alone would keep the host's features.
    narrowed = {"NUMBA_CPU_NAME": cpu, "NUMBA_CPU_FEATURES": ""} if cpu else {}
    command = [sys.executable, "-c", PROGRAM]
    return subprocess.run(command, env={**os.environ, **narrowed}, check=True, stdout=subprocess.PIPE).stdout


@pytest.mark.parametrize("cpu", ["haswell", "generic"])
def test_narrower_processors_agree_with_this_one(cpu):
    if cpu == "haswell" and (platform.machine() != "x86_64" or "avx2" not in cpu_features()):
        pytest.skip("this processor cannot run AVX2")
    assert len(fingerprint()) > 64
    assert fingerprint(cpu) == fingerprint()
