"""What a stage does while it waits: report, tell the user, and give up in time."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from bmst_stream.errors import StreamError

TICK = 0.1  # seconds: the longest that anything blocks without calling Watch.waiting
_NOTICE_AFTER = 2.0
_NOTICE_AGAIN = 60.0
_MOST_NOTICES = 20
_MOST_TOLD_ONCE = 100


class PeerTimeout(StreamError):
    """A peer did not come, or fell silent, for longer than the timeout."""


@dataclass
class Watch:
    """A stage's link to its user. `tick` gives the status a turn, and `timeout` is in seconds."""

    timeout: float | None = None
    notify: Callable[[str], None] = logging.getLogger("bmst_stream").warning
    tick: Callable[[], None] = lambda: None
    _said: dict[str, float] = field(default_factory=dict)
    _told: set[str] = field(default_factory=set)

    def once(self, text: str) -> None:
        """Say something the first time only, however many notices there have been."""
        if text not in self._told and len(self._told) < _MOST_TOLD_ONCE:
            self._told.add(text)
            self.notify(text)

    def notice(self, text: str) -> None:
        """Say something, unless it or too much else was said lately: a bad peer must not flood the log."""
        now = time.monotonic()
        self._said = {said: when for said, when in self._said.items() if now - when < _NOTICE_AGAIN}
        if text not in self._said and len(self._said) < _MOST_NOTICES:
            self._said[text] = now
            self.notify(text)

    def waiting(self, since: float, awaited: str, *, announce: bool = True) -> None:
        self.tick()
        waited = time.monotonic() - since
        if self.timeout is not None and waited >= self.timeout:
            raise PeerTimeout(f"timed out after {self.timeout:g} s waiting for {awaited}")
        if announce and waited >= _NOTICE_AFTER:
            self.notice(f"waiting for {awaited}")
