"""The table, JSON Lines and CSV that `simulate` writes as its points advance."""

import csv
import json
import time
from pathlib import Path
from typing import Any

from bmst_stream.analysis.simulation.experiment import Experiment, Point
from bmst_stream.analysis.simulation.montecarlo import Crossing
from bmst_stream.cli.terminal.notices import clear_rows, on_terminal, say, show_in_row

_ROW = "{:>6} {:>6} {:>9} {:>9} {:>9} {:>16} {:>7} {:>5} {:>5} {:>5} {:>6}  {}"
_HEADINGS = "Eb/N0,Es/N0,bits,errors,BER,95% interval,frames,lost,iter,delay,Mb/s,stopped by"
_TERMINAL_SECONDS, _LOG_SECONDS = 0.2, 10.0


class PointTable:
    """Finished points go to standard output. The running one is live on a terminal, else logged now and then."""

    def __init__(self, experiment: Experiment, bits: int, as_json: bool, csv_path: Path | None) -> None:
        self._bits, self._as_json, self._csv_path = bits, as_json, csv_path
        self._experiment = experiment
        self._headed, self._shown = as_json, time.monotonic()
        self.points: list[Point] = []
        if csv_path:
            csv_path.open("a").close()  # a path that cannot be written shows before any work is done

    def watch(self, point: Point) -> None:
        if not self._headed:
            self._headed = True
            self._print(f"# {self._experiment}, rate {self._experiment.rate:.4f}, seed {self._experiment.seed}")
            self._print(_ROW.format(*_HEADINGS.split(",")))
        if point.stop:
            self._finish(point)
        elif time.monotonic() - self._shown > (_TERMINAL_SECONDS if on_terminal() else _LOG_SECONDS):
            self._shown, share = time.monotonic(), point.counts.bits / self._bits
            if on_terminal():
                show_in_row(_row(point, f"{'#' * int(share * 10):.<10} {share:.0%}"))
            else:
                say(f"{point.ebn0_db:g} dB: {share:.0%} of the bits, {point.counts.bit_errors} errors")

    def crossing(self, target_ber: float, crossing: Crossing) -> None:
        low, high = crossing.above.ebn0_db, crossing.below.ebn0_db
        if self._as_json:
            found = {"target_ber": target_ber, "required_ebn0_db": crossing.ebn0_db, "bracket_db": [low, high]}
            self._print(json.dumps(found))
        else:
            self._print(
                f"# The BER falls through {target_ber:g} at {crossing.ebn0_db:.3f} dB, from {low:g} to {high:g}."
            )
        if not crossing.below.ber_interval[1] <= target_ber <= crossing.above.ber_interval[0]:
            say("the intervals on either side take in the target, so the true figure may lie outside; raise --bits")

    def _finish(self, point: Point) -> None:
        self.points.append(point)
        if self._csv_path:
            rows = [_flat(done.report()) for done in self.points]
            with self._csv_path.open("w", newline="", encoding="utf-8") as file:
                writer = csv.DictWriter(file, list(rows[0]))
                writer.writeheader()
                writer.writerows(rows)
        self._print(json.dumps(point.report()) if self._as_json else _row(point, point.stop or ""))
        if wrong := point.counts.layers_wrong_undetected:
            say(f"at {point.ebn0_db:g} dB, {wrong} wrong layers passed as verified")

    @staticmethod
    def _print(line: str) -> None:
        clear_rows()
        print(line, flush=True)


def _row(point: Point, state: str) -> str:
    report = point.report()
    low, high = report["ber_interval"]
    return _ROW.format(
        f"{point.ebn0_db:.3f}",
        f"{report['esn0_db']:.3f}",
        f"{report['bits']:.2e}",
        report["bit_errors"],
        f"{point.ber:.2e}" if point.ber else "0",
        f"{low:.1e}..{high:.1e}" if low else f"0..{high:.1e}",
        report["frames"],
        report["frames_lost"],
        f"{report['iterations_mean']:.2f}",
        f"{report.get('delay_layers_mean', report['delay']):.1f}",
        f"{report['decoder_mbps']:.1f}",
        state,
    )


def _flat(report: dict[str, Any]) -> dict[str, Any]:
    row: dict[str, Any] = {}
    for name, value in report.items():
        if name == "ber_interval":
            row["ber_low"], row["ber_high"] = value
        elif name == "faults":
            row |= value
        elif name == "code":
            row |= {"code_seed" if key == "seed" else key: item for key, item in value.items()}
        else:
            row[name] = value
    return row
