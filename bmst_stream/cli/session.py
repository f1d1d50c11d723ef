"""Runs one stage: its ends, its live status, its report and its exit status."""

import contextlib
import gc
import json
import time
from collections.abc import Callable

from bmst_stream.cli.flags.stages import RunFlags
from bmst_stream.cli.terminal.interrupts import prompt_interrupts
from bmst_stream.cli.terminal.notices import DAMAGED, clear_rows, on_terminal, say, show_in_row
from bmst_stream.cli.terminal.status import STAGES, Report, describe
from bmst_stream.errors import ParameterError
from bmst_stream.stages.stage import Stage
from bmst_stream.transport.endpoints import Ends
from bmst_stream.transport.files import STANDARD, STANDARD_OUTPUT, FileOutput
from bmst_stream.transport.watch import TICK, PeerTimeout, Watch

REPORT_VERSION = 1
_LIVE_INTERVAL = 0.25


def run_stage(name: str, flags: RunFlags, build: Callable[[Ends], Stage]) -> int:
    watch = Watch(flags.timeout, notify=say)
    with prompt_interrupts(), Ends(watch) as ends:
        stage = build(ends)
        report = _open_report(flags.report, ends) if flags.report else None
        stage.warm_up()
        _settle_memory()
        session = _Session(name, stage, flags, ends, report)
        watch.tick = session.tick
        try:
            stage.run()
        except PeerTimeout as timeout:
            if not stage.meter.total:
                session.abort(str(timeout))
                raise
            return session.finish([str(timeout)])
        except BaseException as error:
            session.abort("interrupted" if isinstance(error, KeyboardInterrupt) else str(error))
            if isinstance(error, KeyboardInterrupt) and stage.meter.total:
                session.summarise()
            raise
        return session.finish(stage.problems() + [lost for output in ends.outputs for lost in output.problems()])


def _settle_memory() -> None:
    gc.freeze()  # a full collection would otherwise walk all of numba, while layers wait
    # Once it has freed a block this large, glibc stops returning each batch's memory to the kernel.
    bytearray(4 << 20)


def _open_report(path: str, ends: Ends) -> FileOutput:
    if path == STANDARD and any(output.name == STANDARD_OUTPUT for output in ends.outputs):
        raise ParameterError("the data and --report cannot share standard output")
    ends.claim("report", path)
    return ends.enter_context(contextlib.closing(FileOutput(path)))


class _Session:
    """Shows a running stage's status and writes its report, whenever the stage lets it have a turn."""

    def __init__(self, name: str, stage: Stage, flags: RunFlags, ends: Ends, report: FileOutput | None) -> None:
        self._name, self._stage, self._flags, self._ends, self._report = name, stage, flags, ends, report
        self._began = time.monotonic()
        self._next_check = self._next_drawing = self._began
        self._next_line = self._began + flags.interval
        self._reported_bits = 0
        self._drawn = False

    def tick(self) -> None:
        now = time.monotonic()
        if now < self._next_check:
            return
        self._next_check = now + min(TICK / 2, self._flags.interval)
        for output in self._ends.outputs:
            output.check()
        # Status would get in the way of text that is typed or shown on the same terminal.
        shown = not (self._flags.quiet or self._ends.uses_terminal)
        live = shown and on_terminal()
        if now >= self._next_line:
            self._next_line += self._flags.interval * (1 + (now - self._next_line) // self._flags.interval)
            report = self._write_report()
            if shown and not live and self._stage.meter.total != self._reported_bits:
                say(describe(self._name, report))
            self._reported_bits = self._stage.meter.total
        if live and now >= self._next_drawing:
            self._next_drawing, self._drawn = now + _LIVE_INTERVAL, True
            show_in_row(f"{self._name:8}{describe(self._name, self._figures())}", STAGES.index(self._name) + 1)

    def finish(self, problems: list[str]) -> int:
        self._write_report(problems)
        self.summarise()
        for problem in problems:
            say(problem)
        return DAMAGED if problems else 0

    def abort(self, cause: str) -> None:
        self._clear()
        # The first fault is the one to tell of, and it may well be that the disk is full.
        with contextlib.suppress(OSError):
            self._write_report([cause])

    def summarise(self) -> None:
        self._clear()
        line = describe(self._name, self._figures())
        if self._name == "ber" and self._flags.report != STANDARD:
            print(line, flush=True)
        elif not self._flags.quiet:
            say(line)

    def _clear(self) -> None:
        if self._drawn:
            clear_rows()

    def _figures(self) -> Report:
        return {**self._stage.figures(), "throughput_mbps": self._stage.meter.mbps}

    def _write_report(self, problems: list[str] | None = None) -> Report:
        """`problems` makes it the last."""
        final = problems is not None
        report: Report = {"version": REPORT_VERSION, "stage": self._name, "final": final}
        report |= {"elapsed_s": round(time.monotonic() - self._began, 3)} | self._figures()
        if self._report:
            report |= self._stage.report_details(final)
            if final:
                report["problems"] = problems
            self._report.write(json.dumps(report).encode() + b"\n")
        return report
