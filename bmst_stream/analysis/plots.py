"""BER curves, beside the genie-aided bound, the EXIT threshold and the Shannon limit."""

import contextlib
import math
import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from bmst_stream.analysis.figures import check_plot, new_axes, save_axes
from bmst_stream.analysis.simulation.experiment import Experiment, Point
from bmst_stream.analysis.theory.bounds import genie_bound
from bmst_stream.analysis.theory.thresholds import exit_ber, waterfall_db
from bmst_stream.codes.code import Code
from bmst_stream.errors import ParameterError
from bmst_stream.modem.constellations import BITS_PER_SYMBOL

_TOP = 0.6
_LIKE_BPSK = ("bpsk", "qpsk")  # the theory is of BPSK, and QPSK is two of it


def plot_ber(points: Iterable[Point], path: str | os.PathLike[str], title: str = "") -> None:
    """One curve for each experiment, with its 95% intervals. A triangle marks a point with no error, at 1 / bits."""
    check_plot(path)
    curves: dict[Experiment, list[Point]] = {}
    for point in sorted(points := list(points), key=lambda point: point.ebn0_db):
        curves.setdefault(point.experiment, []).append(point)
    if not curves:
        raise ParameterError("there is no point to plot")
    curves = {experiment: curves[experiment] for experiment in dict.fromkeys(point.experiment for point in points)}
    limit = min(experiment.limit_db for experiment in curves)
    left = min(limit, *(point.ebn0_db for point in points)) - 0.1
    right = max(limit + 0.5, *(point.ebn0_db for point in points)) + 0.1
    bottom = min(point.ber or 1 / point.counts.bits for point in points) / 20

    axes = new_axes("Eb/N0 (dB)", "BER", title)
    axes.set(yscale="log", xlim=(left, right), ylim=(bottom, _TOP))
    drawn: set[Any] = set()
    for index, (experiment, curve) in enumerate(curves.items()):
        _draw_points(axes, curve, f"C{index}", str(experiment))
        if experiment.air.sampling.modulation in _LIKE_BPSK:
            with contextlib.suppress(ParameterError):  # a basic code that can only be simulated
                _draw_theory(axes, experiment, f"C{index}", left, right, drawn)
    bare = "" if all(experiment.bare for experiment in curves) else " of the bare code, plus the link's overhead"
    if drawn:
        axes.plot([], [], "--", color="grey", label="EXIT threshold" + bare)
    if drawn and any(isinstance(experiment.code, Code) for experiment in curves):
        axes.plot([], [], ":", color="grey", label="genie-aided bound" + bare)
    axes.axvline(limit, color="black", linewidth=1, label="Shannon limit")
    save_axes(axes, path)


def plot_thresholds(reports: list[dict[str, Any]], path: str | os.PathLike[str]) -> None:
    """Against the target BER if there are several; else against the delay, or the memory."""
    by_target = len({report["target_ber"] for report in reports}) > 1
    ensembles = {(report["code"], report["memory"]) for report in reports}
    swept = "target_ber" if by_target else "memory" if len(ensembles) == len(reports) > 1 else "delay"
    curves: dict[str, list[dict[str, Any]]] = {}
    for report in reports:
        fixed = {"target_ber": " m={memory} d={delay}", "delay": " m={memory}", "memory": ""}[swept]
        curves.setdefault(("{code}" + fixed).format_map(report), []).append(report)

    if by_target:
        axes = new_axes("Eb/N0 (dB)", "target BER", "Window decoding thresholds")
        axes.set_yscale("log")
    else:
        axes = new_axes(swept, "Eb/N0 (dB)", f"Window decoding thresholds at a BER of {reports[0]['target_ber']:g}")
        axes.xaxis.get_major_locator().set_params(integer=True)
    for index, (label, curve) in enumerate(curves.items()):
        curve.sort(key=lambda report: report[swept])
        styles: dict[str, dict[str, Any]] = {
            "threshold_db": {"marker": "o", "markersize": 4, "color": f"C{index}", "label": label},
            "bound_db": {"linestyle": ":", "color": "black", "linewidth": 1},
            "shannon_limit_db": {"linewidth": 1, "color": "black"},
        }
        for key, style in styles.items():
            levels, places = [report[key] for report in curve], [report[swept] for report in curve]
            if None not in levels:
                axes.plot(*((levels, places) if by_target else (places, levels)), **style)
    if any(report["bound_db"] is not None for report in reports):
        axes.plot([], [], ":", color="black", linewidth=1, label="genie-aided bound")
    axes.plot([], [], color="black", linewidth=1, label="Shannon limit")
    if by_target:
        axes.set_xlim(left=min(min(r["threshold_db"], r["shannon_limit_db"] or math.inf) for r in reports) - 0.3)
    save_axes(axes, path)


def _draw_points(axes: Any, curve: list[Point], colour: str, label: str) -> None:
    seen = [point for point in curve if point.ber]
    bars = np.array([np.abs(np.subtract(point.ber_interval, point.ber)) for point in seen]).reshape(-1, 2).T
    levels = [point.ebn0_db for point in seen]
    axes.plot(levels, [point.ber for point in seen], "o-", color=colour, markersize=4, label=label)
    axes.errorbar(levels, [point.ber for point in seen], bars, fmt="none", color=colour, linewidth=0.7, alpha=0.6)
    clean = [point for point in curve if not point.ber]
    axes.plot([point.ebn0_db for point in clean], [1 / point.counts.bits for point in clean], "v", color=colour)


def _draw_theory(axes: Any, experiment: Experiment, colour: str, left: float, right: float, drawn: set[Any]) -> None:
    code, delay = experiment.code, experiment.delay or 0
    overhead = 10 * math.log10(code.rate * BITS_PER_SYMBOL[experiment.air.sampling.modulation] / experiment.rate)
    # Neither line depends on the size of the layers, so curves that differ only in that share them.
    ensemble = (getattr(code, "basic", None), code.memory, code.rate, round(overhead, 2))
    ensemble += (getattr(code, "superposition", None),)  # type: ignore[assignment]
    if isinstance(code, Code) and ensemble not in drawn:
        levels = np.linspace(left, right, 12)
        axes.plot(levels, [genie_bound(code, level - overhead) for level in levels], ":", color=colour)
    if (ensemble, delay) not in drawn:
        edge = waterfall_db(code, delay) + 0.005
        levels = edge + np.linspace(0, 1, 20) ** 2 * max(right - edge, 0)
        bers = [max(exit_ber(code, level, delay), 1e-40) for level in levels]
        axes.plot(np.r_[edge, levels] + overhead, [_TOP, *bers], "--", color=colour, linewidth=1)
    drawn |= {ensemble, (ensemble, delay)}
