"""Keeps a Python block from hanging its flowgraph, and keeps what went wrong."""

import logging
from collections.abc import Callable

from bmst_stream.errors import BmstError

WORK_DONE = -1
_MOST_PROBLEMS = 100

# Not GNU Radio's logger, which writes to standard output, where a flowgraph may be writing its data.
_log = logging.getLogger("gr_bmst")


class Guard:
    """One block's problems. Each is logged once, however often it happens."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.failed = False  # an error has ended the block
        self._counts: dict[str, int] = {}  # by problem; 0 where there is nothing to count
        self._told: set[str] = set()

    def problems(self) -> list[str]:
        return [f"{problem}: {count}" if count else problem for problem, count in list(self._counts.items())]

    def complain(self, problem: str, count: int = 0) -> None:
        """Keep a problem. Where it is a loss, `count` more things were lost in this way."""
        self.note(problem, count)
        self.tell(problem)

    def note(self, problem: str, count: int = 0) -> None:
        """Keep a problem that the user has been told of in another way."""
        if problem in self._counts or len(self._counts) < _MOST_PROBLEMS:
            self._counts[problem] = self._counts.get(problem, 0) + count

    def tell(self, problem: str, *, is_bug: bool = False) -> None:
        if problem not in self._told and len(self._told) < _MOST_PROBLEMS:
            self._told.add(problem)
            _log.error("%s: %s", self.name, problem, exc_info=is_bug)

    def run(self, work: Callable[..., int], *arguments: object) -> int:
        """An exception would end the block's thread unnoticed, and leave its neighbours waiting for ever."""
        try:
            return work(*arguments)
        except BmstError as error:
            self.complain(str(error))
        except Exception as error:
            self.note(repr(error))
            self.tell(repr(error), is_bug=True)
        self.failed = True
        return WORK_DONE
