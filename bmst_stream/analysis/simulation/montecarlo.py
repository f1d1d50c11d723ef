"""Monte Carlo runs: a sweep over Eb/N0, and the search for the Eb/N0 that reaches a BER."""

import contextlib
import math
import numbers
import os
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from bmst_stream.analysis.simulation.counts import Counts
from bmst_stream.analysis.simulation.experiment import Experiment, Point
from bmst_stream.analysis.simulation.journal import Journal, Saved
from bmst_stream.analysis.simulation.workers import MAX_JOBS, Pool, Workers
from bmst_stream.analysis.theory.bounds import checked_ber, checked_ebn0
from bmst_stream.codes.checks import real_number, whole_number
from bmst_stream.cores import core_count
from bmst_stream.errors import ParameterError

MAX_BITS = 10**18
_SAVE_SECONDS = 2.0
_SEARCH_STEP_DB, _SEARCH_RESOLUTION_DB, _SEARCH_RANGE_DB = 0.32, 0.02, 30
_FEWEST_ERRORS_AT_TARGET = 10


class Crossing(NamedTuple):
    """Where the measured BER falls through the target: between the points `above` and `below` it."""

    ebn0_db: float
    above: Point
    below: Point
    points: list[Point]


@dataclass(frozen=True)
class _Limits:
    """The counts at which a point stops. A limit of 0 is never reached."""

    bits: int
    errors: int
    frames_lost: int

    def reached(self, counts: Counts) -> str | None:
        if self.errors and counts.bit_errors >= self.errors:
            return "errors"
        if self.frames_lost and counts.frames_lost >= self.frames_lost:
            return "frames lost"
        return "bits" if counts.bits >= self.bits else None


class Simulator:
    """Runs experiments. Use it in a `with` block, which ends its workers.

    `jobs` is the number of worker processes, None for one a core. Above 1, a script needs the usual
    `if __name__ == "__main__":` guard. `scheduler` is the address of a dask.distributed cluster to use instead.
    `save` names a file that points are saved to as they run, and resumed from; `command` is noted there.
    `watch` is called with each point whenever it has advanced.

    >>> from bmst_stream.codes.code import Code
    >>> with Simulator() as simulator:
    ...     [point] = simulator.sweep(Experiment(Code(length=20)), [4.0], bits=1e5)
    >>> point.counts.frames, point.ber, point.stop
    (4, 0.0, 'bits')
    """

    def __init__(
        self,
        jobs: int | None = 1,
        *,
        scheduler: str | None = None,
        save: str | os.PathLike[str] | None = None,
        command: str | None = None,
        watch: Callable[[Point], None] | None = None,
    ) -> None:
        jobs = core_count() if jobs is None else whole_number("the number of jobs", jobs, 1, MAX_JOBS)
        self._journal = None if save is None else Journal(save, command)
        self._watch = watch or (lambda point: None)
        self._workers = Pool(jobs) if jobs > 1 else Workers()
        if scheduler is not None:
            from bmst_stream.analysis.simulation.cluster import Cluster

            self._workers = Cluster(scheduler)

    def __enter__(self) -> "Simulator":
        return self

    def __exit__(self, *_: object) -> None:
        self._workers.close()

    def sweep(
        self,
        experiment: Experiment,
        ebn0_db: float | Iterable[float],
        bits: float = 1e8,
        errors: int = 0,
        frames_lost: int = 0,
    ) -> list[Point]:
        """A point for each Eb/N0. It ends at `bits`, rounded up to whole frames, or sooner at either other count."""
        limits = _limits(bits, errors, frames_lost)
        levels = [checked_ebn0(level) for level in (ebn0_db if isinstance(ebn0_db, Iterable) else [ebn0_db])]
        return [self._run(experiment, level, limits) for level in levels]

    def search(
        self, experiment: Experiment, target_ber: float, bits: float = 1e8, start_db: float | None = None
    ) -> Crossing:
        """Bisects to 0.02 dB, with `bits` a point. A point ends early once it can no longer meet the target."""
        limits = _limits(bits, 0, 0)
        if checked_ber(target_ber) * limits.bits < _FEWEST_ERRORS_AT_TARGET * 0.999:
            needed = _FEWEST_ERRORS_AT_TARGET / target_ber
            raise ParameterError(f"a BER of {target_ber:g} cannot be told with fewer than {needed:.0e} bits a point")
        whole = -(-limits.bits // experiment.frame_bits) * experiment.frame_bits
        limits = replace(limits, errors=math.floor(2 * target_ber * whole) + 1)
        first = round(experiment.limit_db + 1, 1) if start_db is None else start_db
        level, step = checked_ebn0(first), _SEARCH_STEP_DB
        points: list[Point] = []
        ends: dict[bool, Point] = {}
        while len(ends) < 2 or ends[True].ebn0_db - ends[False].ebn0_db > _SEARCH_RESOLUTION_DB * 1.001:
            if abs(level - first) > _SEARCH_RANGE_DB:
                raise ParameterError(f"the BER does not cross {target_ber:g} within {_SEARCH_RANGE_DB} dB of {first:g}")
            points.append(self._run(experiment, checked_ebn0(level), limits))
            good = points[-1].ber <= target_ber
            ends[good] = points[-1]
            if len(ends) == 2:
                level = (ends[True].ebn0_db + ends[False].ebn0_db) / 2
            else:
                level, step = level + (-step if good else step), 2 * step
        above, below = ends[False], ends[True]
        share = math.log(above.ber / target_ber) / math.log(above.ber / below.ber) if below.ber else 1.0
        return Crossing(above.ebn0_db + share * (below.ebn0_db - above.ebn0_db), above, below, points)

    def _run(self, experiment: Experiment, ebn0_db: float, limits: _Limits) -> Point:
        if self._journal and not isinstance(getattr(experiment.code, "basic", ""), str):
            raise ParameterError("points of a basic code written in Python cannot be saved: a file cannot identify it")
        ebn0_db, size = round(ebn0_db, 6), experiment.batch_frames
        saved = self._journal.find(experiment, ebn0_db) if self._journal else Saved(Counts(), Counts())
        if stop := limits.reached(saved.counts):
            self._watch(point := Point(experiment, ebn0_db, saved.counts, stop))
            return point
        frames = -(-limits.bits // experiment.frame_bits)
        starts = range(saved.whole_batches.frames, frames, size)
        batches = ((experiment, ebn0_db, first // size, min(size, frames - first)) for first in starts)
        # One value, so that Ctrl-C cannot fall between the two counts.
        state, stored = Saved(saved.whole_batches, saved.whole_batches), time.monotonic()
        try:
            self._watch(Point(experiment, ebn0_db, state.counts))
            with contextlib.closing(self._workers.results(batches)) as results:
                for batch in results:
                    counts = state.counts + batch
                    state = Saved(counts, counts if batch.frames == size else state.whole_batches)
                    if stop := limits.reached(counts):
                        break
                    self._watch(point := Point(experiment, ebn0_db, counts))
                    if self._journal and time.monotonic() - stored > _SAVE_SECONDS:
                        self._journal.store(point, state.whole_batches)
                        stored = time.monotonic()
        finally:
            point = Point(experiment, ebn0_db, state.counts, stop or "interrupted")
            if self._journal and state.counts.frames > saved.counts.frames:
                self._journal.store(point, state.whole_batches)
            if state.counts.frames:
                self._watch(point)
        return point


def _limits(bits: Any, errors: int, frames_lost: int) -> _Limits:
    exact = isinstance(bits, numbers.Integral)
    return _Limits(
        whole_number("bits", bits if exact else math.ceil(real_number("bits", bits, 1, MAX_BITS)), 1, MAX_BITS),
        whole_number("errors", errors, 0, MAX_BITS),
        whole_number("frames lost", frames_lost, 0, MAX_BITS),
    )
