"""One batch of frames: the unit of work, wherever it runs."""

import threading
from typing import Protocol

from bmst_stream.analysis.simulation.counts import Counts
from bmst_stream.analysis.simulation.experiment import Experiment
from bmst_stream.analysis.simulation.trial_bare import BareTrial
from bmst_stream.analysis.simulation.trial_ldpc import LdpcTrial
from bmst_stream.analysis.theory.ldpc import LdpcCode
from bmst_stream.codes import splitmix

_kept = threading.local()


class Trial(Protocol):
    """Sends so many frames of random data through noise of one level, and counts what comes out."""

    def run(self, data_seed: int, noise_seed: int, frames: int) -> Counts: ...


def run_batch(experiment: Experiment, ebn0_db: float, index: int, frames: int) -> Counts:
    """The counts depend on these arguments and on nothing else."""
    if getattr(_kept, "key", None) != (experiment, ebn0_db):
        _kept.trial, _kept.key = _trial_of(experiment, ebn0_db), (experiment, ebn0_db)
    point_seed = splitmix.subseed(experiment.seed, round((ebn0_db + 100) * 1e6))
    data_seed, noise_seed = splitmix.draws(point_seed, 2, 2 * index).tolist()
    return _kept.trial.run(data_seed, noise_seed >> 1, frames)


def _trial_of(experiment: Experiment, ebn0_db: float) -> Trial:
    if isinstance(experiment.code, LdpcCode):
        return LdpcTrial(experiment, experiment.code, ebn0_db)
    if experiment.bare:
        return BareTrial(experiment, experiment.code, ebn0_db)
    from bmst_stream.analysis.simulation.trial_link import LinkTrial  # a bare run need not load the receiver

    return LinkTrial(experiment, experiment.code, ebn0_db)
