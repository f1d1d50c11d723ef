"""The paper's tables and quoted figures beside ours, as Markdown."""

from collections.abc import Callable, Iterator

import plan
from fit import Required, required_ebn0

from bmst_stream import Code
from bmst_stream.analysis import LdpcCode, Point, design, operations_per_bit, shannon_limit_db, threshold_db

PointsOf = Callable[[plan.Curve], list[Point]]
_TABLE_ONE = {"R[2,1]": (4, 6, 8, 10), "R[4,1]": (5, 8, 10, 13), "R[8,1]": (6, 9, 11, 14), "SPC[4,3]": (2, 3, 4, 5)}
_TABLE_TWO = (9.65, 2.03, 3.20)
_COMMON_DB = 1.0


def tables(points_of: PointsOf) -> Iterator[str]:
    yield _table("Basic code|1e-3|1e-4|1e-5|1e-6", _memories())
    yield _table("Result|Paper|Here", _single_figures(points_of))
    yield _table("Code|Eb/N0 for 1e-3|for 1e-5|Deepest point with a lost frame|Its BER", _required(points_of))
    yield _table("Gain in dB|Paper, 1e-5|Here, 1e-3|Here, 1e-5", _gains(points_of))
    headings = f"Code|Paper: iterations, operations|Here, at its own 1e-5|Here, at {_COMMON_DB} dB"
    yield _table(headings, _complexity(points_of))


def _table(headings: str, rows: Iterator[list[object]]) -> str:
    lines = [headings.split("|"), ["---"] * len(headings.split("|")), *rows]
    return "".join("| " + " | ".join("-" if cell is None else str(cell) for cell in line) + " |\n" for line in lines)


def _name(curve: plan.Curve) -> str:
    code, experiment = curve.experiment.code, curve.experiment
    if isinstance(code, LdpcCode):
        return f"SC-LDPC M={code.lifting} d={experiment.delay}"
    return f"B={code.order} d={experiment.delay}" + ", fast" * (experiment.algorithm == "fast")


def _ber(point: Point) -> str:
    return "{:.2e} ({:.1e} to {:.1e})".format(point.ber, *point.ber_interval)


def _memories() -> Iterator[list[object]]:
    for basic, theirs in _TABLE_ONE.items():
        ours = [design(basic, target).code.memory for target in (1e-3, 1e-4, 1e-5, 1e-6)]
        yield [basic, *(a if a == b else f"**{a}** (paper: {b})" for a, b in zip(ours, theirs, strict=True))]


def _single_figures(points_of: PointsOf) -> Iterator[list[object]]:
    yield ["Shannon limit, rate 1/2", "0.187 dB", f"{shannon_limit_db(0.5):.3f} dB"]
    yield ["Threshold, (3,6) block ensemble", "1.10 dB", f"{threshold_db(LdpcCode(coupled=False)):.3f} dB"]
    yield ["Threshold, d=8, BER 1e-5", "1.069 dB", f"{threshold_db(Code(memory=8, length=392), 1e-5, 8):.3f} dB"]
    for point in points_of(plan.PAPERS_POINT)[:1]:
        counts = f"{point.counts.bit_errors} errors in {point.counts.bits:.2e} bits"
        yield ["BER, B=4000, d=8, 1.087 dB", "1e-5", f"{_ber(point)}; {counts}"]


def _required(points_of: PointsOf) -> Iterator[list[object]]:
    for curve in plan.EQUAL_LATENCY + plan.BY_ORDER + plan.FAST_BY_ORDER:
        if losing := [point for point in points_of(curve) if point.counts.frames_lost]:
            last = max(losing, key=lambda point: point.ebn0_db)
            reach = f"{last.ebn0_db:g} dB: {last.counts.frames_lost} of {last.counts.frames} frames"
            yield [_name(curve), *(required_ebn0(points_of(curve), ber) for ber in (1e-3, 1e-5)), reach, _ber(last)]


def _gains(points_of: PointsOf) -> Iterator[list[object]]:
    def gain(worse: plan.Curve, better: plan.Curve, ber: float) -> Required | None:
        first, second = (required_ebn0(points_of(curve), ber) for curve in (worse, better))
        return first - second if first and second else None

    coupled, long, large = plan.EQUAL_LATENCY
    pairs = [(coupled, long, 0.05), (coupled, large, 0.15)]
    for curves in (plan.BY_ORDER, plan.FAST_BY_ORDER):
        pairs += [(curves[0], curves[1], 0.17), (curves[2], curves[3], 0.06)]
    for worse, better, theirs in pairs:
        yield [f"{_name(better)} over {_name(worse)}", theirs, gain(worse, better, 1e-3), gain(worse, better, 1e-5)]


def _complexity(points_of: PointsOf) -> Iterator[list[object]]:
    def cost(curve: plan.Curve, iterations: float) -> str:
        return f"{iterations:.2f}, {operations_per_bit(curve.experiment.code, iterations, curve.experiment.delay):.1f}"

    def measured(curve: plan.Curve, ebn0_db: float) -> str | None:
        # A lost frame runs every later window to the limit; at 1e-5 that is too rare to count.
        clean = [point for point in points_of(curve) if point.counts.frames_lost <= point.counts.frames / 500]
        point = min(clean, key=lambda point: abs(point.ebn0_db - ebn0_db), default=None)
        return point and f"{cost(curve, point.report()['iterations_mean'])} ({point.ebn0_db:g} dB)"

    for curve, theirs in zip(plan.EQUAL_LATENCY, _TABLE_TWO, strict=True):
        own = required_ebn0(points_of(curve), 1e-5)
        yield [_name(curve), cost(curve, theirs), own and measured(curve, own.ebn0_db), measured(curve, _COMMON_DB)]
