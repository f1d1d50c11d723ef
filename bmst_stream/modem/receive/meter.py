"""Keeps what the trackers have measured, for the status."""

import math

import numpy as np

from bmst_stream.modem.receive.tracker import Tracker
from bmst_stream.modem.slots import SLOT_SYMBOLS
from bmst_stream.modem.status import ModemStatus

_STATUS_SECONDS = 0.25  # over which Es/N0 is averaged, unless that is too few slots


class Meter:
    """The readings of the present tracker or else the last one, and totals over them all."""

    def __init__(self, sample_rate: float) -> None:
        """`sample_rate` is that of the trackers' samples."""
        self._sample_rate = sample_rate
        self.modulation: str | None = None
        self.slips = 0
        self._tracker: Tracker | None = None
        self.locked = False
        self._noise_sum, self._live_slots = 0.0, 0  # of the trackers before that one
        self._points = np.empty(0, np.complex64)

    def lock(self, tracker: Tracker) -> None:
        if self._tracker:
            self._noise_sum += self._tracker.state.noise_sum
            self._live_slots += self._tracker.state.live_slots
            self._points = self.points()
        self._tracker, self.locked = tracker, True
        slots_a_second = self._sample_rate / (tracker.state.samples_per_symbol * SLOT_SYMBOLS)
        tracker.state.noise_memory = max(round(_STATUS_SECONDS * slots_a_second), tracker.state.noise_memory)

    def unlock(self) -> None:
        self.locked = False

    def points(self) -> np.ndarray:
        points = self._tracker.points() if self._tracker else self._points
        return points if len(points) else self._points

    def status(self) -> ModemStatus:
        if self._tracker is None:
            return ModemStatus()
        state = self._tracker.state
        live_slots = self._live_slots + state.live_slots
        mean_noise = (self._noise_sum + state.noise_sum) / live_slots if live_slots else state.recent_noise
        return ModemStatus(
            locked=self.locked,
            ever_locked=True,
            esn0_db=_esn0_db(state.recent_noise),
            mean_esn0_db=_esn0_db(mean_noise),
            carrier_offset_hz=state.mirror * state.live_frequency * self._sample_rate,
            clock_offset_ppm=(1 / (1 + self._tracker.stretch) - 1) * 1e6,
            modulation=self.modulation,
            mirrored=state.mirror < 0,
            slips=self.slips,
        )


def _esn0_db(noise_share: float) -> float:
    return 10 * math.log10(1 / noise_share - 1)
