"""How many jobs rx decodes with, and when it stops reading to wait for them."""

import time

from bmst_stream.codes.checks import whole_number
from bmst_stream.cores import core_count
from bmst_stream.link.receive.receiver import MAX_JOBS
from bmst_stream.transport.ends import Input

_PATIENCE_SECONDS = 0.05


def settle_jobs(asked: int | None, *, stored: bool, drawn: bool) -> int:
    """A picture shows when each layer came out, which only one job can tell."""
    usual = min(core_count(), MAX_JOBS) if stored else 1
    jobs = usual if asked is None else whole_number("--jobs", asked, 1, MAX_JOBS)
    return 1 if drawn else jobs


class Pauses:
    """Adds up the time spent waiting for an input. Layers that the jobs hold must not wait for long too.

    To catch up at every short wait would leave each job less than a frame, and so nothing to do side by side.
    """

    def __init__(self, source: Input) -> None:
        self._source, self._waited = source, 0.0

    def next_is_late(self) -> bool:
        """Wait for more input, until the patience is used up. It then starts anew."""
        if self._source.stored:
            return False
        began = time.monotonic()
        came = self._source.ready(_PATIENCE_SECONDS - self._waited)
        self._waited += time.monotonic() - began
        if came and self._waited < _PATIENCE_SECONDS:
            return False
        self._waited = 0.0
        return True
