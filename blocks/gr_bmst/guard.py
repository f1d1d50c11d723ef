"""Keeps a Python block from hanging its flowgraph, and keeps what went wrong."""

import logging
from collections.abc import Callable

from bmst_stream.errors import BmstError

WORK_DONE = -1
_MOST_PROBLEMS = 100

# Not GNU Radio's logger, which writes to standard output, where a flowgraph may be writing its data.
_log = logging.getLogger("gr_bmst")


class Guard:
    def __init__(self, name: str) -> None:
        self.name = name
        self.problems: list[str] = []

    def complain(self, problem: str, *, is_bug: bool = False) -> None:
        if problem not in self.problems and len(self.problems) < _MOST_PROBLEMS:
            self.problems.append(problem)
            _log.error("%s: %s", self.name, problem, exc_info=is_bug)

    def run(self, work: Callable[..., int], *arguments: object) -> int:
        """An exception would end the block's thread unnoticed, and leave its neighbours waiting for ever."""
        try:
            return work(*arguments)
        except BmstError as error:
            self.complain(str(error))
        except Exception as error:
            self.complain(repr(error), is_bug=True)
        return WORK_DONE
