"""The latency command's live line and its summary."""

from bmst_stream.cli.terminal.status import Report, amount, describe

_COLUMNS = ("p50", "p99", "p99.9", "max")
_PARTS = {"waiting": "waiting for layers", "decoding": "decoding", "transport": "transport"}


def title(report: Report) -> str:
    parts = [amount(report["rate_mbps"] * 1e6, "b/s"), f"Eb/N0 {report['ebn0_db']:g} dB", f"delay {report['delay']}"]
    parts += [f"spread {report['spread']}"] * bool(report["spread"])
    parts += [f"{report['modulation']} modem"] * bool(report["modem_bits"])
    return ", ".join(parts)


def live_line(report: Report, duration: float) -> str:
    line = f"{report['time_s']:.0f}/{duration:g} s: {amount(report['throughput_mbps'] * 1e6, 'b/s')}"
    if latency := report.get("latency_interval_ms"):
        line += f", latency now p50 {latency['p50']:.2f} p99 {latency['p99']:.2f} max {latency['max']:.2f} ms"
    return f"{line}, {report['bit_errors']} bits wrong, {report['bits_lost']} lost"


def summary(report: Report) -> str:
    lines = [title(report)]
    if not report["bits"] or not report["latency_ms"]:
        return f"{lines[0]}\n  nothing was decoded\n"
    figures = {key: value for key, value in report.items() if key not in ("latency_ms", "ebn0_db")}
    lines.append(f"  {describe('ber', figures)}")
    lines.append(f"  {'latency, ms':<22}" + "".join(f"{column:>10}" for column in _COLUMNS))
    rows = {"whole": report["latency_ms"]} | {
        f"  {_PARTS[key]}": row for key, row in report["latency_parts_ms"].items()
    }
    lines += [f"  {name:<22}" + "".join(f"{row[key]:>10.2f}" for key in _COLUMNS) for name, row in rows.items()]
    lines += _waits(report)
    lines.append("  the rate was held" if report["rate_held"] else f"  the rate was NOT held: {shortfall(report)}")
    return "\n".join(lines) + "\n"


def _waits(report: Report) -> list[str]:
    """The longest waits that the design allows, before any processing."""
    whole = report["window_bits"]
    added = {name: bits for name in ("spread", "modem") if (bits := report[f"{name}_bits"])}
    waits = {"window, n (d + 1)": whole - sum(added.values())} | added | ({"together": whole} if added else {})
    return [
        f"  {name:<22}{report['window_ms'] * bits / whole:>10.2f}   {bits} coded bits" for name, bits in waits.items()
    ]


def shortfall(report: Report) -> str:
    carried, asked = (amount(report[key] * 1e6, "b/s") for key in ("throughput_mbps", "rate_mbps"))
    return f"the chain carried {carried} of {asked}, and its backlog counts as latency"
