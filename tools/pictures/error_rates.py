"""Draw the manual's two pictures of error rate against Eb/N0, from the points stored beside them.

python tools/pictures/error_rates.py                      draws them
python tools/pictures/error_rates.py --measure 'rate-*'   first simulates these curves; '*' takes a quarter of an hour

The rivals need GNU Radio. To measure the presets afresh after a change to the decoder, delete their file of points.
"""

import argparse
from fnmatch import filter as matching
from pathlib import Path
from typing import Any

from error_rate_points import LOWEST_BER, PRESETS, RIVALS, ROOT, Count, curve_of, measure_preset, measure_rival

from bmst_stream import Code
from bmst_stream.analysis import Experiment, shannon_limit_db
from bmst_stream.analysis.figures import new_figure

_COLOURS = {
    "near-capacity": "#009e73",
    "default": "#0060b0",
    "low-latency": "#d55e00",
    "mobile": "#56b4e9",
    "rate-1/4": "#7b3294",
    "rate-1/3": "#cc79a7",
    "rate-2/3": "#e69f00",
    "rate-3/4": "#8c510a",
    "rate-7/8": "#333333",
}
_NO_ERROR_AT = 0.45 * LOWEST_BER  # the height of the marks for points with next to no error
_ABOVE_THE_CHART = 0.85
_LIMIT_MARK = {"linestyle": "", "marker": "|", "markersize": 9, "markeredgewidth": 2}


def new_chart(title: str, left: float, right: float) -> Any:
    axes = new_figure(8.4, 4.8).add_subplot(yscale="log", xlim=(left, right), ylim=(0.3 * LOWEST_BER, 0.6))
    axes.set(xlabel="Eb/N0 (dB)", ylabel="bit error rate")
    axes.set_title(title, pad=16)
    axes.grid(alpha=0.25)
    axes.minorticks_off()
    return axes


def draw_curve(axes: Any, curve: list[Count], label: str, **style: Any) -> None:
    """A dotted line leads to the first point that is below the chart, as no error rate was measured on the way."""
    seen = [(point.ebn0_db, ber) for point in curve if (ber := point.bit_errors / point.bits) >= LOWEST_BER]
    if not seen:
        raise SystemExit(f"no point is stored for the curve '{label}': simulate it with --measure")
    axes.plot(*zip(*seen, strict=True), label=label, markersize=3.5, **style)
    last_db, last_ber = seen[-1]
    if beyond := [point.ebn0_db for point in curve if point.ebn0_db > last_db]:
        axes.plot([last_db, beyond[0]], [last_ber, _NO_ERROR_AT], ":", color=style["color"])
        axes.plot(beyond[0], _NO_ERROR_AT, "v", color=style["color"])


def draw_preset(axes: Any, name: str, folder: Path, label: str) -> None:
    draw_curve(axes, curve_of(name, folder), label, color=_COLOURS[name], marker="o", linewidth=2)


def add_heading(axes: Any, text: str) -> None:
    axes.plot([], [], " ", label=f"{text}:")


def save(axes: Any, path: Path, **legend: Any) -> None:
    axes.plot([], [], "v:", color="grey", label="no error seen, or a BER below 1e-7")
    for text in axes.legend(fontsize=9, labelspacing=0.35, **legend).get_texts():
        text.set_fontweight("bold" if text.get_text().endswith(":") else "normal")
    axes.figure.savefig(path, dpi=110)


def draw_beside_rivals(folder: Path, path: Path) -> None:
    axes, limit = new_chart("Codes of about rate ½, on BPSK in Gaussian noise", -0.1, 5.2), shannon_limit_db(1 / 2)
    axes.axvspan(-1, limit, color="0.88")
    axes.text(limit - 0.14, 2e-4, f"Shannon limit, {limit:.2f} dB", rotation=90, ha="center", va="center")
    add_heading(axes, "Ours (whole link, all overhead paid)")
    for name in ("near-capacity", "default", "low-latency"):
        draw_preset(axes, name, folder, f"{name}, latency {Experiment(Code.preset(name)).latency_bits:,} coded bits")
    add_heading(axes, "Other codes (the decoder alone)")
    draw_curve(axes, curve_of("dvb-s2", folder), "LDPC of DVB-S2, blocks of 64,800", color="black", marker="s")
    draw_curve(axes, curve_of("viterbi", folder), "K=7 convolutional, soft Viterbi", color="0.45", marker="D")
    save(axes, path, loc="upper right")


def draw_every_rate(folder: Path, path: Path) -> None:
    axes = new_chart("The presets on BPSK: whole link, all overhead paid", -1, 3.8)
    experiments = {name: Experiment(Code.preset(name)) for name in PRESETS}
    for name in sorted(PRESETS, key=lambda name: PRESETS[name].start):
        draw_preset(axes, name, folder, f"{name}, rate {experiments[name].rate:.2f}")
        axes.plot(experiments[name].limit_db, _ABOVE_THE_CHART, color=_COLOURS[name], clip_on=False, **_LIMIT_MARK)
    axes.plot([], [], color="grey", label="Shannon limit at each rate", **_LIMIT_MARK)
    save(axes, path, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--measure", nargs="+", default=[], metavar="CURVE", help=", ".join([*PRESETS, *RIVALS]))
    parser.add_argument("--folder", type=Path, default=ROOT / "docs" / "pictures", help="of the points and pictures")
    options = parser.parse_args()
    folder = options.folder.resolve()
    for pattern in options.measure:
        if not (names := matching([*PRESETS, *RIVALS], pattern)):
            parser.error(f"no curve is named {pattern}")
        for name in names:
            (measure_rival if name in RIVALS else measure_preset)(name, folder)
    draw_beside_rivals(folder, folder / "error-rates.png")
    draw_every_rate(folder, folder / "error-rates-presets.png")


if __name__ == "__main__":
    main()
