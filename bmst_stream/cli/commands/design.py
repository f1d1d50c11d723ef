"""The `design` command."""

import json
import shlex
from typing import Annotated, Any

from bmst_stream.cli.flags.options import CodeFlags, Json, count_option, positive_option, with_code_flags
from bmst_stream.errors import ParameterError


@with_code_flags
def command(
    flags: CodeFlags,
    target_ber: Annotated[float, positive_option("--target-ber", metavar="BER", help="The BER to reach.")] = 1e-5,
    latency_bits: Annotated[
        int | None, count_option("--latency-bits", help="Most coded bits in the decoding window.")
    ] = None,
    latency_ms: Annotated[
        float | None, positive_option("--latency-ms", metavar="MS", help="Most time that the window takes at --rate.")
    ] = None,
    rate: Annotated[float | None, positive_option("--rate", metavar="BITS_PER_S", help="Payload rate.")] = None,
    as_json: Json = False,
) -> None:
    """Choose the memory, order and delay for a target BER.

    The memory follows the paper's rule, unless given. With a latency budget the order and delay are chosen too.
    """
    from bmst_stream.analysis.theory.designs import design
    from bmst_stream.codes.code import Code

    if flags.order is not None or flags.interleaver is not None or flags.code_seed is not None:
        raise ParameterError("design chooses the order, so it takes no --order, --interleaver or --code-seed")
    named = Code.from_options(flags.preset, flags.code_rate, basic=flags.basic, order=1)
    if latency_ms is not None:
        if latency_bits is not None or rate is None:
            raise ParameterError("give either --latency-bits, or --latency-ms with the payload --rate")
        latency_bits = max(1, int(latency_ms * rate * named.n / (1000 * named.k)))
    superposition = flags.superposition or named.superposition
    chosen = design(
        named.basic, target_ber, latency_bits, memory=flags.memory, length=flags.length, superposition=superposition
    )
    report = chosen.report()
    if rate is not None and chosen.latency_bits is not None:
        report["latency_ms"] = 1000 * chosen.latency_bits * named.k / (named.n * rate)
    shown: list[str] = [name for name in ("basic", "order", "memory", "length") if name in report]
    shown += ["superposition"] * (superposition < 1)
    report["flags"] = shlex.join(word for name in shown for word in (f"--{name}", str(report[name])))
    print(json.dumps(report) if as_json else "\n".join(_lines(report)))


def _lines(report: dict[str, Any]) -> list[str]:
    def level(key: str, label: str, remark: str) -> str:
        return f"  {label:<20}{report[key]:7.2f} dB  {remark}"

    sized = "order" in report
    lines = [f"{report['basic']} for a BER of {report['target_ber']:g}: memory {report['memory']}"]
    if sized:
        time = f", {report['latency_ms']:.3g} ms" if "latency_ms" in report else ""
        lines[0] += f", order {report['order']}, delay {report['delay']}"
        lines[0] += f" (a window of {report['latency_bits']} coded bits{time})"
    lines += [
        "",
        "Computed:",
        level("shannon_limit_db", "Shannon limit", "for BPSK at the basic code's rate"),
        level("basic_db", "basic code alone", "reaches the target here"),
        level("bound_db", "genie-aided bound", f"no decoder does better; rate {report['rate']:.4f} with the tail"),
    ]
    if not sized:
        return [*lines, "", f"Code flags: {report['flags']}", "Give --latency-bits to choose the order and delay too."]
    linked = report["link_overhead_db"] is not None
    lines += [level("link_overhead_db", "link overhead", "checksums, control bits and markers")] if linked else []
    return [
        *lines,
        "Predicted for the bare code, not measured:",
        level("threshold_db", "EXIT threshold", "with layers of unbounded size"),
        level("predicted_db", "Eb/N0 needed", "at this order, by a fitted model"),
        "",
        *([] if linked else ["These layers are too small for the link: raise the budget, or lower --memory."]),
        f"Code flags: {report['flags']}",
        f"Receiver:   --delay {report['delay']}",
        f"Measure it: bmst-stream simulate {report['flags']} --delay {report['delay']}"
        f"{'' if linked else ' --bare'} --ebn0 {report['predicted_db'] + (report['link_overhead_db'] or 0):.2f}",
    ]
