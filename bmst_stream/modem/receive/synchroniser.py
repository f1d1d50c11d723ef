"""Decides what to do with the samples next: search, read a header, or track.

                 header or pilots found
    SEARCHING ----------------------------> TRACKING
              <----------------------------
              closing header, or signal lost

Whatever is found in mid-signal is first tracked backwards, through the samples that were kept while searching.
"""

import math

from bmst_stream.kernels.modem.track_state import DOTTING, FULL, LOST, STARVED
from bmst_stream.modem import slots
from bmst_stream.modem.header import Header, Kind
from bmst_stream.modem.receive.acquisition import REACH, acquire, samples_needed
from bmst_stream.modem.receive.anchor import Anchor
from bmst_stream.modem.receive.buffer import SampleBuffer
from bmst_stream.modem.receive.matched import MatchedFilter
from bmst_stream.modem.receive.meter import Meter
from bmst_stream.modem.receive.placing import Placer
from bmst_stream.modem.receive.resync import PilotSearch, Refound
from bmst_stream.modem.receive.search import Candidate, DottingSearch
from bmst_stream.modem.receive.tracker import Tracker
from bmst_stream.modem.slots import HEADER_SLOTS, PILOT_PERIOD, SLOT_SYMBOLS

KEPT_SLOTS = 3 * slots.SEGMENT_SLOTS + 2 * HEADER_SLOTS  # while searching, so that two headers may be missed
_DOUBTFUL_SLOTS = 24  # before a loss, in which another signal may already have begun
_MIDDLE = HEADER_SLOTS // 2


class Synchroniser:
    """The demodulator's state machine. Every decision hangs on samples' indexes alone, never on when they came."""

    def __init__(self, matched: MatchedFilter, max_offset: float, placer: Placer, meter: Meter) -> None:
        self._matched, self._placer, self._meter = matched, placer, meter
        self._slot_length = SLOT_SYMBOLS * matched.samples_per_symbol
        self._margin = math.ceil((REACH + SLOT_SYMBOLS) * matched.samples_per_symbol + matched.taps)
        self._search = DottingSearch(matched.samples_per_symbol, max_offset)
        self._tracker: Tracker | None = None
        self._candidate: Candidate | None = None  # waiting for the rest of its header
        self._lost: Tracker | None = None  # the last one, if its burst may still be going on
        self.restart(0)

    def restart(self, index: int) -> None:
        """Search afresh, from a sample of this index that follows silence."""
        lead_in = math.ceil(self._slot_length)
        self.buffer = SampleBuffer(index - lead_in - self._margin)
        self.buffer.extend(lead_in + self._margin)[:] = 0
        self._pilot_search: PilotSearch | None = None
        self._used_until = -math.inf  # no search goes back before this, so none finds the same thing twice
        self._search_from(index - lead_in)

    def advance(self) -> None:
        """Do all that the buffered samples allow."""
        while self._track(self._tracker) if self._tracker else self._look():
            pass
        if self._tracker:
            needed = self._tracker.state.live_time - _DOUBTFUL_SLOTS * self._slot_length
        else:
            needed = max(self._search.position - (KEPT_SLOTS + HEADER_SLOTS) * self._slot_length, self._searched_from)
        self.buffer.forget_before(math.floor(needed) - 2 * self._margin)

    def finish(self) -> None:
        """Give out what the tracker holds, since no more of its signal will come."""
        if tracker := self._tracker:
            self._placer.add(tracker.finish(tracker.next_slot))
            self._lose(tracker)

    def _search_from(self, time: float) -> None:
        if self._tracker:
            self._meter.unlock()
        self._tracker, self._candidate = None, None
        self._searched_from = math.floor(time)
        self._search.restart(time)

    def _look(self) -> bool:
        """One step of searching. Returns whether there may be more to do."""
        pilots_due = self._pilot_search.samples_needed if self._pilot_search else math.inf
        self._candidate = self._candidate or self._search.advance(self.buffer, pilots_due)
        if self._candidate:
            if self.buffer.end < samples_needed(self._matched, self._candidate):
                return False
            sighting, self._candidate = acquire(self._matched, self.buffer, self._candidate), None
            if sighting and sighting.header and sighting.anchor:
                self._lock_on_header(sighting.header, sighting.anchor)
            return True
        if not self._pilot_search or self.buffer.end < pilots_due:
            return False
        if (refound := self._pilot_search.try_next(self.buffer)) and self._lost:
            self._lock_on_pilots(refound, self._lost)
            self._used_until = refound.anchor.time + _DOUBTFUL_SLOTS * self._slot_length
        return True

    def _track(self, tracker: Tracker) -> bool:
        """One step of tracking. Returns whether there may be more to do."""
        if self._candidate:
            if self.buffer.end < samples_needed(self._matched, self._candidate):
                return False
            self._meet_header(tracker, self._candidate)
            self._candidate = None
            return True
        reason, released = tracker.run(self.buffer, self.buffer.start)
        self._placer.add(released)
        if reason == DOTTING:
            self._candidate = Candidate(tracker.state.time - 2.5 * self._slot_length, tracker.frequency_as_received)
        elif reason == LOST:
            self._lose(tracker)
        return reason != STARVED

    def _meet_header(self, tracker: Tracker, candidate: Candidate) -> None:
        """The tracker has run into dotting: the end of its burst, a header to check it by, or another signal."""
        if (sighting := acquire(self._matched, self.buffer, candidate)) is None:
            return
        header, anchor = sighting.header, sighting.anchor
        slots_back = (tracker.state.time - sighting.start) / self._slot_length - slots.PILOT_AT / SLOT_SYMBOLS
        first_slot = tracker.next_slot - round(slots_back)
        if header is None or anchor is None:
            if first_slot % slots.SEGMENT_SLOTS:
                self._placer.add(tracker.finish(first_slot))
                self._lose(tracker)
            return
        position = self._placer.locate(header)
        is_expected = position is not None and _first_slot(header, position) == first_slot
        if is_expected and header.kind == Kind.RECURRING:
            tracker.state.checks_headers = False
        elif is_expected and header.kind == Kind.CLOSING:
            self._placer.add(tracker.finish(first_slot), position)
            self._end_burst(anchor)
        else:
            self._placer.add(tracker.finish(first_slot))
            self._lose(tracker)
            self._lock_on_header(header, anchor)

    def _lose(self, tracker: Tracker) -> None:
        last_seen = tracker.last_seen()
        self._search_from(max(last_seen.time - _DOUBTFUL_SLOTS * self._slot_length, self._used_until))
        self._lost = tracker
        self._pilot_search = PilotSearch(self._matched, last_seen, max(last_seen.time, self._used_until))

    def _end_burst(self, anchor: Anchor) -> None:
        self._lost = self._pilot_search = None
        self._used_until = anchor.time
        self._search_from(anchor.time)

    def _lock_on_header(self, header: Header, anchor: Anchor) -> None:
        if (position := self._placer.locate(header)) is None:
            position, self._lost = header.position, None
            self._placer.begin_stream(header.settings)
        middle_slot = _first_slot(header, position) + _MIDDLE
        self._meter.modulation = modulation = header.settings.modulation
        if header.kind in (Kind.FIRST, Kind.OPENING):
            self._placer.begin_burst(position)
        else:
            self._count_slip(anchor, middle_slot)
            burst_end = position if header.kind == Kind.CLOSING else None
            self._go_back(Tracker(self._matched, modulation, anchor, middle_slot, -_MIDDLE - 1), burst_end)
        if header.kind == Kind.CLOSING:
            self._end_burst(anchor)
        else:
            self._go_on(Tracker(self._matched, modulation, anchor, middle_slot, _MIDDLE + 1))
            self._used_until = anchor.time

    def _lock_on_pilots(self, refound: Refound, lost: Tracker) -> None:
        """The pilots repeat, so take the nearest place that is not behind the output, and check the next header."""
        anchor, modulation = refound.anchor, lost.modulation
        least = max(round(lost.slot_at(anchor.time)) - PILOT_PERIOD // 2, lost.state.live_slot - _DOUBTFUL_SLOTS, 1)
        slot = least + (refound.slot - least) % PILOT_PERIOD
        self._count_slip(anchor, slot)
        self._go_back(Tracker(self._matched, modulation, anchor, slot, -1))
        tracker = Tracker(self._matched, modulation, anchor, slot, 0)
        tracker.state.checks_headers = True
        self._go_on(tracker)

    def _count_slip(self, anchor: Anchor, slot: int) -> None:
        if self._lost:
            symbols_off = abs(self._lost.slot_at(anchor.time) - slot) * SLOT_SYMBOLS
            coasted = abs(slot - self._lost.state.live_slot) * SLOT_SYMBOLS
            self._meter.slips += symbols_off > 0.5 + 20e-6 * coasted

    def _go_on(self, tracker: Tracker) -> None:
        self._tracker, self._lost, self._pilot_search = tracker, None, None
        self._meter.lock(tracker)

    def _go_back(self, tracker: Tracker, burst_end: int | None = None) -> None:
        """Demodulate backwards, to the last output, the start of the signal, or the oldest sample kept."""
        self._meter.lock(tracker)
        oldest = max(math.floor(tracker.state.time - KEPT_SLOTS * self._slot_length), self._searched_from)
        tracker.state.most_slots = tracker.next_slot + 1 - slots.air_slot(self._placer.next_slot)
        reason, runs = FULL, []
        while reason == FULL:
            reason, released = tracker.run(self.buffer, oldest - self._margin)
            runs.append(released)
        if reason != LOST:
            runs.append(tracker.finish(tracker.next_slot))
        for released in reversed(runs):
            self._placer.add(released, burst_end)
        self._meter.unlock()


def _first_slot(header: Header, position: int) -> int:
    """The air slot in whose place a header starts."""
    slot_bits = header.settings.slot_bits
    if header.kind == Kind.CLOSING:
        return slots.air_slot(slots.slot_after_burst(position, slot_bits))
    return slots.air_slot(position // slot_bits) - HEADER_SLOTS
