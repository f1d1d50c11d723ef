"""Simulate the rate 1/2 LDPC code of DVB-S2 on BPSK, and print its counts as a line of JSON.

GNU Radio encodes. The decoder is layered sum-product, and is told the noise. The standard's outer BCH code is left out.
"""

import argparse
import json
import math
from typing import Any

import numba
import numpy as np
from gnuradio import blocks, dtv, gr

N, K = 64800, 32400
GROUP = 360  # data bits that share one row of the standard's table
MOST_ITERATIONS = 50
FRAMES_AT_ONCE = 20
_SUREST = 1 - 1e-12


def encode(bits: np.ndarray) -> np.ndarray:
    encoder = dtv.dvb_ldpc_bb(dtv.STANDARD_DVBS2, dtv.FECFRAME_NORMAL, dtv.C1_2, dtv.MOD_OTHER)
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(blocks.vector_source_b(bits.ravel().tolist()), encoder, sink)
    graph.run()
    return np.array(sink.data(), np.uint8).reshape(len(bits), N)


def parity_checks() -> tuple[np.ndarray, np.ndarray]:
    """Where each check's bits start in a list of all, and that list. The encoder shows each group's first bit's."""
    firsts = np.zeros((K // GROUP, K), np.uint8)
    firsts[:, ::GROUP] = np.eye(K // GROUP)
    # The parity bits are a running sum, so they change at just the checks that hold the one bit that is set.
    groups, touched = np.nonzero(np.diff(encode(firsts)[:, K:], prepend=0))
    within, chain = np.arange(GROUP), np.arange(N - K)
    checks = np.r_[(touched[:, None] + within * ((N - K) // GROUP)).ravel() % (N - K), chain, chain[1:]]
    bits = np.r_[(GROUP * groups[:, None] + within).ravel(), K + chain, K + chain[:-1]]
    order = np.argsort(checks, kind="stable")
    return np.searchsorted(checks[order], np.arange(N - K + 1)), bits[order]


@numba.njit(error_model="numpy")
def decode(odds: np.ndarray, starts: np.ndarray, bits: np.ndarray) -> None:
    """`odds` holds P(0) / P(1) for each bit, and is updated in place."""
    replies, leanings = np.ones(len(bits)), np.empty(len(bits))
    for _ in range(MOST_ITERATIONS):
        unmet = 0
        for check in range(len(starts) - 1):
            product, parity = 1.0, False
            for edge in range(starts[check], starts[check + 1]):
                parity ^= odds[bits[edge]] < 1
                odds[bits[edge]] /= replies[edge]
                leanings[edge] = _SUREST * (odds[bits[edge]] - 1) / (odds[bits[edge]] + 1) or 1e-30
                product *= leanings[edge]
            for edge in range(starts[check], starts[check + 1]):
                replies[edge] = (leanings[edge] + product) / (leanings[edge] - product)
                odds[bits[edge]] *= replies[edge]
            unmet += parity
        if not unmet:
            return


def measure(ebn0_db: float, least_bits: float, most_frame_errors: int, seed: int) -> dict[str, Any]:
    random, checks = np.random.default_rng(seed), parity_checks()
    sigma = math.sqrt(N / (2 * K) * 10 ** (-ebn0_db / 10))
    errors: list[int] = []
    while len(errors) * K < least_bits and np.count_nonzero(errors) < most_frame_errors:
        for word in encode(random.integers(0, 2, (FRAMES_AT_ONCE, K), np.uint8)):
            odds = np.exp(2 / sigma**2 * (1 - 2.0 * word + sigma * random.standard_normal(N)))
            decode(odds, *checks)
            errors.append(int(np.count_nonzero((odds[:K] < 1) != word[:K])))
    counts = {"bits": len(errors) * K, "bit_errors": sum(errors), "frames": len(errors)}
    return {"ebn0_db": ebn0_db, **counts, "frame_errors": int(np.count_nonzero(errors))}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ebn0", type=float, required=True, metavar="DB")
    parser.add_argument("--bits", type=float, default=1e6, metavar="N", help="stop after so many payload bits")
    parser.add_argument("--frame-errors", type=int, default=20, metavar="N", help="or after so many wrong frames")
    parser.add_argument("--seed", type=int, default=0, metavar="S")
    options = parser.parse_args()
    print(json.dumps(measure(options.ebn0, options.bits, options.frame_errors, options.seed)))


if __name__ == "__main__":
    main()
