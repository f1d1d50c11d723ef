from dataclasses import replace

import pytest

from bmst_stream import ParameterError
from bmst_stream.analysis import design, genie_bound, shannon_limit_db

# The paper has 11 for R[8,1] at 1e-5, where its rule gives 11.008.
TABLE_ONE = {"R[2,1]": [4, 6, 8, 10], "R[4,1]": [5, 8, 10, 13], "R[8,1]": [6, 9, 12, 14], "SPC[4,3]": [2, 3, 4, 5]}


@pytest.mark.parametrize("basic", TABLE_ONE)
def test_table_one(basic):
    assert [design(basic, target).code.memory for target in (1e-3, 1e-4, 1e-5, 1e-6)] == TABLE_ONE[basic]


@pytest.mark.parametrize(("basic", "superposition"), [("Hamming[7,4]", 1), ("R[2,1]+SPC[3,2]", 1), ("R[2,1]", 0.6)])
def test_memory_is_the_least_that_reaches_the_target_at_the_limit(basic, superposition):
    chosen = design(basic, 1e-6, superposition=superposition).code
    limit = shannon_limit_db(chosen.k / chosen.n)
    short, enough = (
        genie_bound(replace(chosen, memory=memory, length=10**7), limit)
        for memory in (chosen.memory - 1, chosen.memory)
    )
    assert enough <= 1e-6 < short


def test_a_larger_budget_buys_a_longer_delay_and_a_lower_ebn0():
    small, paper, large = (design("R[2,1]", 1e-5, budget) for budget in (10_000, 30_000, 300_000))
    assert (small.delay, paper.delay) == (8, 9)  # as the paper found by simulation
    assert large.delay > 9
    assert small.predicted_db > paper.predicted_db > large.predicted_db >= large.threshold_db
    assert 0.95 * 30_000 < paper.latency_bits == paper.code.n * 10 <= 30_000
    assert paper.code.interleaver == "quasi-cyclic"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("R[2,1]", 1e-5, 17), "at least 18 bits"),
        (("R[64,1]", 1e-30), "memory beyond the limit"),
        (("R[2,1]", 0.5), "target BER"),
        (("G[10,01]",), "rate 1"),
    ],
)
def test_impossible_designs(arguments, cause):
    with pytest.raises(ParameterError, match=cause):
        design(*arguments)
