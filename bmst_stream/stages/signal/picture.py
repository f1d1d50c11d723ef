"""Draws a reception: its spectrum, its constellation, and its level, offset and losses against time."""

from typing import Any

import numpy as np
from matplotlib.ticker import EngFormatter

from bmst_stream.analysis.figures import new_figure
from bmst_stream.modem.receive.spectrum import frequencies, power_spectrum
from bmst_stream.stages.signal.timeline import Timeline

_PANELS = [["spectrum", "constellation"], ["level", "level"], ["esn0", "esn0"], ["offset", "offset"], ["loss", "loss"]]
_BINS = 256
_MOST_POINTS = 4000


def draw_reception(timeline: Timeline, path: str) -> None:
    figure = new_figure(9, 10)
    figure.suptitle(timeline.title, fontsize=10, wrap=True, parse_math=False)
    rows = [row for row in _PANELS if timeline.record or row[0] != "offset"]
    panels = figure.subplot_mosaic(rows, height_ratios=[2.6] + [1] * (len(rows) - 1), width_ratios=[3, 2])
    _draw_spectrum(panels["spectrum"], timeline)
    _draw_constellation(panels["constellation"], timeline)
    _draw_history({row[0]: panels[row[0]] for row in rows[1:]}, timeline)
    for axes in panels.values():
        axes.grid(alpha=0.3)
    figure.savefig(path, dpi=100)


def _draw_spectrum(axes: Any, timeline: Timeline) -> None:
    sampling = timeline.sampling
    axes.set(title="Spectrum", xlabel="Hz" if sampling.sample_rate else "cycles a sample", ylabel="dB from the peak")
    if sampling.sample_rate:
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    if timeline.record:
        hertz, db = timeline.record.spectrum()
        db = db - db.max()
        half = sampling.waveform().bandwidth / 2
        axes.axvspan(sampling.shift - half, sampling.shift + half, color="C2", alpha=0.15, label="the signal's place")
        # A narrow signal would be lost in a wide band.
        axes.set_xlim(max(hertz[0], sampling.shift - 12 * half), min(hertz[-1], sampling.shift + 12 * half))
        axes.legend(fontsize=8, loc="lower center")
    elif len(timeline.recent) >= _BINS and timeline.recent.any():
        hertz = frequencies(_BINS, sampling.sample_rate or 1)
        power = power_spectrum(timeline.recent / np.abs(timeline.recent).max(), _BINS)
        db = 10 * np.log10(np.maximum(power / power.max(), 1e-12))
    else:
        _say(axes, "no samples")
        return
    axes.plot(hertz, db, linewidth=0.8)
    axes.set_ylim(max(db.min(), db.max() - 80) - 3, db.max() + 3)


def _draw_constellation(axes: Any, timeline: Timeline) -> None:
    points = timeline.record.constellation() if timeline.record else timeline.recent
    if not points.any():
        axes.set(title="Constellation", xticks=[], yticks=[])
        _say(axes, "no lock" if timeline.record else "no samples")
        return
    reach = 1.2 * np.percentile(np.abs(points), 99.5) or 1
    if points.dtype.kind == "c":
        points = points[-_MOST_POINTS:]
        axes.plot(points.real, points.imag, ".", markersize=2, alpha=0.4)
        axes.set(title="Constellation", xlabel="I", ylabel="Q", xlim=(-reach, reach), ylim=(-reach, reach), aspect=1)
    else:
        axes.hist(points, 80, (-reach, reach))
        axes.set(title="Symbols", xlabel="value", yticks=[])


def _draw_history(panels: dict[str, Any], timeline: Timeline) -> None:
    moments = timeline.history()
    times = np.asarray(moments.samples) / (timeline.sampling.sample_rate or 1)
    if timeline.record:
        history = timeline.record.history()
        _draw_line(panels["level"], history.seconds, history.level_db - timeline.full_scale_db, "silence", least_span=6)
        _draw_line(panels["esn0"], history.seconds, history.esn0_db, "no lock", least_span=2)
        _draw_line(panels["offset"], history.seconds, history.carrier_offset_hz, "no lock", least_span=2)
        panels["offset"].set_ylabel("offset (Hz)")
    else:
        _draw_line(
            panels["level"], times, np.subtract(moments.level_db, timeline.full_scale_db), "silence", least_span=6
        )
        _draw_line(panels["esn0"], times, moments.esn0_db, "no frame", least_span=2)
    panels["level"].set_ylabel("level (dBFS)")
    panels["esn0"].set_ylabel("Es/N0 (dB)")
    if len(needs := np.asarray(moments.threshold_db)[np.isfinite(moments.threshold_db)]):
        panels["esn0"].axhline(needs[-1], color="C3", linestyle="--", linewidth=1, label="the preset's threshold")
        low, high = panels["esn0"].get_ylim()
        panels["esn0"].set_ylim(min(low, needs[-1] - 0.5), max(high, needs[-1] + 0.5))
        panels["esn0"].legend(fontsize=8, loc="best")
    loss = panels["loss"]
    loss.step(times, np.subtract(moments.layers, moments.layers_lost), where="post", color="C2", label="verified")
    loss.step(times, moments.layers_lost, where="post", color="C3", label="lost")
    loss.set(ylabel="layers so far", xlabel="seconds of signal" if timeline.sampling.sample_rate else "samples")
    loss.set_ylim(top=max(loss.get_ylim()[1], 1))
    loss.legend(fontsize=8, loc="upper left")
    for axes in panels.values():
        axes.set_xlim(0, times[-1])


def _draw_line(axes: Any, times: Any, values: Any, if_none: str, least_span: float) -> None:
    known = values[np.isfinite(values)]
    if not len(known):
        axes.set_yticks([])
        _say(axes, if_none)
        return
    axes.plot(times, values, ".-", linewidth=0.8, markersize=2)
    middle, span = (known.max() + known.min()) / 2, max(1.2 * np.ptp(known), least_span)
    axes.set_ylim(middle - span / 2, middle + span / 2)
    axes.ticklabel_format(axis="y", useOffset=False)


def _say(axes: Any, text: str) -> None:
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color="grey")
