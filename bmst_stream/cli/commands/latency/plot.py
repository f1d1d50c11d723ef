"""Plots latency against time, and its distribution."""

from typing import Any

from bmst_stream.analysis.figures import check_plot, new_figure
from bmst_stream.cli.commands.latency.view import title
from bmst_stream.cli.terminal.status import Report


class LatencyPlot:
    """The picture of `latency --plot`. Made before the run, so that a plot that cannot be saved is refused at once."""

    def __init__(self, path: str) -> None:
        check_plot(path)
        self._path, self._figure = path, new_figure(11, 4.5)
        self._course: Any = self._figure.add_subplot(1, 2, 1, yscale="log", xlabel="time, s", ylabel="latency, ms")
        self._spread: Any = self._figure.add_subplot(1, 2, 2, xscale="log", yscale="log", xlabel="latency, ms")
        self._course.set_title("p50 (solid), p99 (dashed) and the window (dotted)")
        self._spread.set(title="Distribution", ylabel="share of layers that took longer")
        for axes in (self._course, self._spread):
            axes.grid(which="both", alpha=0.3)
        for axis in (self._course.yaxis, self._spread.xaxis):
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(lambda value, _: f"{value:g}" if f"{value:e}"[0] in "235" else "")

    def add(self, reports: list[Report]) -> None:
        """Draw one run, and save all so far."""
        last = reports[-1]
        timed = [report for report in reports if "latency_interval_ms" in report]
        if not timed:
            return
        colour = f"C{len(self._spread.get_legend_handles_labels()[0]) % 10}"
        for key, style in (("p50", ".-"), ("p99", "--")):
            figures = [report["latency_interval_ms"][key] for report in timed]
            self._course.plot([report["time_s"] for report in timed], figures, style, color=colour)
        self._course.axhline(last["window_ms"], linestyle=":", color=colour)
        curve = [(ms, 1 - share) for share, ms in last["latency_quantiles_ms"] if (1 - share) * last["layers"] >= 0.5]
        self._spread.plot([ms for ms, _ in curve], [share for _, share in curve], ".-", color=colour, label=title(last))
        self._spread.axvline(last["window_ms"], linestyle=":", color=colour)
        self._spread.legend(fontsize="small", loc="lower left")
        self._figure.savefig(self._path, dpi=120)
