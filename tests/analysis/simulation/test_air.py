import numpy as np
import pytest

from bmst_stream import Code, ParameterError, Waveform
from bmst_stream.analysis import Air, Experiment, shannon_limit_db
from bmst_stream.analysis.simulation.air import Passage
from bmst_stream.link.layout import Layout
from tests.analysis.simulation.test_montecarlo import SMALL, sweep
from tests.support.air import loss_db, random_bits

OFF_TUNE = {"carrier_offset": 7500, "clock_offset": 50}


@pytest.mark.parametrize("air", [Air("qpsk"), Air(Waveform(250e3, 625e3, "qpsk"), **OFF_TUNE)], ids=str)
def test_the_waterfall_lies_where_plain_bpsks_does_plus_the_modems_overhead(air):
    overhead_db = 0.2 if air.sampling.modem else 0
    below, above = sweep(Experiment(Code(), spread=2, air=air), [0.7 + overhead_db, 1.0 + overhead_db], 3e6)
    assert below.ber > 0.02 and above.counts.frames_lost == 0


@pytest.mark.parametrize("modulation", ["bpsk", "16qam"])
def test_the_noise_is_as_strong_as_the_reported_esn0_says(modulation):
    experiment = Experiment(SMALL, air=Air(Waveform(1, 3, modulation)))
    bits, passage = random_bits(400_000), Passage(experiment.air, Layout(SMALL).settings, 4.0, seed=1)
    llrs = np.concatenate([*passage.process(bits), *passage.flush()])
    assert abs(loss_db(bits, llrs, modulation, 4.0 + 10 * np.log10(experiment.rate))) < 0.1


@pytest.mark.parametrize(
    ("harmful", "cured"),
    [
        ({"air": Air(erase_every=90_000, erase_length=4000)}, {"spread": 40}),
        (
            {"air": Air(Waveform(1000, 2000), carrier_offset=300)},
            {"air": Air(Waveform(1000, 2000), carrier_offset=300, max_offset=350)},
        ),
    ],
)
def test_a_fault_reaches_the_signal_and_its_cure_the_receiver(harmful, cured):
    [bad], [good] = (sweep(Experiment(SMALL, **settings), 5.0, 1e5) for settings in (harmful, harmful | cured))
    assert bad.counts.layers_lost > good.counts.layers_lost == 0


def test_the_limit_is_that_of_the_modulation():
    code, rate = Code.preset("rate-3/4"), Layout(Code.preset("rate-3/4")).rate
    signals = ("bpsk", "qpsk", Waveform(1, 2, "qpsk"), Waveform(1, 2, "16qam"))
    bpsk, qpsk, modem, qam = (Experiment(code, air=Air(signal)).limit_db for signal in signals)
    assert bpsk == pytest.approx(qpsk) == pytest.approx(shannon_limit_db(rate))
    assert modem - bpsk == pytest.approx(Waveform(1, 2).overhead_db)
    gaussian_input_db = 10 * np.log10((2 ** (4 * rate) - 1) / (4 * rate))
    assert 0.6 < qam - gaussian_input_db < 1.2


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Air("fsk"), "modulation"),
        (lambda: Air("8psk"), "needs the modem"),
        (lambda: Air(250e3), "expected a Waveform"),
        (lambda: Air(fading=3), "no fault 'fading'"),
        (lambda: Air(drift="fast"), "drift"),
        (lambda: Air(erase_every=2.5), "erase_every"),
        (lambda: Air(drop=0.1), "no messages"),
        (lambda: Experiment(SMALL, air=Waveform(1, 2)), "must be an Air"),
    ],
)
def test_bad_settings_are_refused_at_once(make, cause):
    with pytest.raises(ParameterError, match=cause):
        make()
