import pytest

from bmst_stream import Code
from bmst_stream.analysis import Experiment, LdpcCode, Simulator, exit_ber, genie_bound_db, threshold_db

PAPER_R, PAPER_SPC = Code("R[2,1]", memory=8, length=392), Code("SPC[4,3]", memory=4, length=296)


def test_the_papers_threshold():
    assert threshold_db(PAPER_R, 1e-5, delay=8) == pytest.approx(1.069, abs=0.003)


def test_block_ensemble():
    assert threshold_db(LdpcCode(coupled=False)) == pytest.approx(1.10, abs=0.005)


@pytest.mark.parametrize(
    "code",
    [
        PAPER_R,
        PAPER_SPC,
        Code("R[2,1]+SPC[3,2]", memory=4),
        Code("Hamming[7,4]", memory=3),
        Code(memory=6, superposition=0.75),
    ],
    ids=lambda code: f"{code.basic} {code.superposition}",
)
def test_floor_meets_the_bound_only_with_a_long_delay(code):
    bound = genie_bound_db(code, 1e-8)
    assert threshold_db(code, 1e-8, delay=3 * code.memory) == pytest.approx(bound, abs=0.015)
    assert threshold_db(code, 1e-8, delay=code.memory) > bound + 0.1


def test_bmst_overtakes_sc_ldpc_near_a_delay_of_ten():
    coupled = threshold_db(LdpcCode(), delay=10)
    assert 0.5 < coupled < 0.6  # the MAP threshold of the block ensemble is 0.46 dB, and the tail costs 0.09 dB
    assert exit_ber(PAPER_R, coupled, delay=9) > 1e-5 > exit_ber(PAPER_R, coupled, delay=11)


def test_waterfall_is_a_cliff_just_above_the_shannon_limit():
    assert exit_ber(PAPER_R, 0.24, delay=16) > 0.1
    assert exit_ber(PAPER_R, 0.32, delay=16) < 1e-5


def test_a_measured_exit_function_gives_the_closed_forms_threshold():
    as_matrix = Code("G[1001,0101,0011]", memory=4, length=296)
    assert threshold_db(as_matrix, 1e-3, delay=5) == pytest.approx(threshold_db(PAPER_SPC, 1e-3, delay=5), abs=0.03)


def test_without_memory_the_threshold_is_the_basic_codes():
    assert threshold_db(Code(memory=0), 1e-5, delay=0) == pytest.approx(9.588, abs=0.002)


@pytest.mark.parametrize(
    ("basic", "superposition", "bits"),
    [("R[2,1]", 1, 1e6), ("R[2,1]", 0.5, 1e6), ("R[2,1]+SPC[3,2]", 1, 1e6), ("Hamming[7,4]", 0.7, 2e5)],
)
def test_analysis_predicts_the_real_decoder(basic, superposition, bits):
    code = Code(basic, order=1000, memory=3, length=50, superposition=superposition)
    with Simulator() as simulator:
        experiment = Experiment(code, bare=True, delay=4, algorithm="exact")
        [point] = simulator.sweep(experiment, threshold_db(code, 6e-4, delay=4), bits)
    assert point.ber == pytest.approx(6e-4, rel=0.35)
