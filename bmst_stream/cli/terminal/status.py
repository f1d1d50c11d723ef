"""A report as a line for people."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bmst_stream.stages.reports import BerReport, ChannelReport, RxReport, TxReport

Report = dict[str, Any]  # one line of a report: a stage's own keys, and those that all stages share


def amount(value: float, unit: str) -> str:
    """
    >>> amount(1_234_567, "b/s"), amount(999_999, "B"), amount(12, "B")
    ('1.23 Mb/s', '1 MB', '12 B')
    """
    for prefix in ("", "k", "M", "G", "T"):  # noqa: B007
        if value < 999.5 or prefix == "T":
            break
        value /= 1000
    return f"{value:.3g} {prefix}{unit}"


def describe(stage: str, report: Report) -> str:
    rate = amount(report["throughput_mbps"] * 1e6, "b/s")
    total, *details = _DETAILS[stage](report)
    faults = [
        f"{report[key]} {key.replace('_', ' ')}"
        for key in ("gaps", "messages_dropped", "messages_repeated", "messages_refused")
        if report.get(key)
    ]
    modem = _modem(report) if stage == "rx" and report["slips"] is not None else []
    return ", ".join([*modem, f"{total} at {rate}", *_packets(report), *details, *faults])


def _packets(report: Report) -> list[str]:
    if report.get("packets") is None:
        return []
    fate = "dropped" if "packets_dropped" in report else "lost"
    return [f"{report['packets']} packets ({report[f'packets_{fate}']} {fate})"]


def _tx(report: "TxReport") -> list[str]:
    parts = [amount(report["payload_bits"] / 8, "B")]
    if report["frames_ended_early"]:
        parts.append(f"{report['frames_ended_early']} frames ended early")
    if report["behind_ms"] >= 10:
        parts.append(f"{report['behind_ms']:.0f} ms behind")
    return parts


def _channel(report: "ChannelReport") -> list[str]:
    ratios = {"Eb/N0": report["ebn0_db"], "Es/N0": report["esn0_db"]}
    return [
        amount(report["symbols"], "sym"),
        *(f"{name} {db:.2f} dB" for name, db in ratios.items() if db is not None),
    ]


def _rx(report: "RxReport") -> list[str]:
    lost = f"{report['layers_lost']} of {report['layers']} layers lost"
    return [amount(report["payload_bits"] / 8, "B"), lost, *_reception(report)]


def _modem(report: Report) -> list[str]:
    """What helps to point an antenna. It goes first, so that a narrow terminal shows it."""
    if not report["locked"] or report["esn0_db"] is None:
        return ["no lock"]
    parts = [f"{(report['modulation'] or '').upper()} locked", f"Es/N0 {report['esn0_db']:.1f} dB"]
    if report["margin_db"] is not None:
        parts.append(f"margin {report['margin_db']:+.1f} dB")
    if report["carrier_offset_hz"] is not None:
        parts.append(f"offset {round(report['carrier_offset_hz']):+} Hz")
    return parts + ([f"slips {report['slips']}"] if report["slips"] else [])


def _ber(report: "BerReport") -> list[str]:
    ber = "no lock" if report["ber"] is None else f"BER {report['ber']:.3g}"
    parts = [amount(report["bits"], "bit"), ber, f"{report['bit_errors']} wrong", f"{report['bits_lost']} lost"]
    if report["bits_lost"]:
        # A BER says little of a link that lost most of its bits.
        share = report["bits_lost"] / (report["bits"] + report["bits_lost"])
        parts[1] += f" with {100 * share:.3g}% of the bits lost"
    parts += _reception(report)
    if latency := report.get("latency_ms"):
        parts.append(f"latency p50 {latency['p50']:.2f} p99 {latency['p99']:.2f} max {latency['max']:.2f} ms")
    return parts


def _reception(report: "RxReport | BerReport") -> list[str]:
    parts = []
    if report.get("ebn0_db") is not None:
        parts.append(f"Eb/N0 {report['ebn0_db']:.2f} dB")
    if report.get("layers") and report.get("delay_layers_mean") is not None:
        parts.append(f"delay {report['delay_layers_mean']:.1f} layers (max {report['delay_layers_max']})")
    return parts


_DETAILS: dict[str, Callable[[Any], list[str]]] = {"tx": _tx, "channel": _channel, "rx": _rx, "ber": _ber}
STAGES = tuple(_DETAILS)
