"""Compiles the kernels that a link spends its time in, and looks at their machine code. It runs none of them.

It fails if an edge loop of the fast decoder has no vector look-up, or if any innermost loop takes a vector apart into
single lanes. NUMBA_CPU_NAME=skylake-avx512 with an empty NUMBA_CPU_FEATURES shows the code for another x86 processor.
"""

import argparse
import pkgutil
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numba

from bmst_stream.kernels.runtime.cache import cpu_name
from bmst_stream.kernels.runtime.internals import OPTIONS

DECODER = "coding.fast_window:_advance_256"
OTHERS = (
    "coding.encode:encode_layers",
    "channel.noise:add_noise",
    "channel.resample:resample",
    "link.demap:demap",
    "link.search:correlate_signs",
    "link.marker:correlate",
    "modem.condition:condition",
    "modem.track:track",
)
VECTOR = re.compile(r"%[xyz]mm|\b[vq]\d+\b")
LOOK_UP = re.compile(r"^(v?pshufb|tbl)\b")
# Out of one lane, or into one from a register. Filling lanes from memory is a gather, which has no other form.
SINGLE_LANE = re.compile(r"^(v?pextr[bwdq]|v?pinsr[bwdq][^(]*$|[us]mov|ins|(mov|st1)\s.*[bhs]( })?\[\d+\])")
SPILL = re.compile(r"^(v?mov\w+\s+%[xyz]mm\d+, .*\(%rsp\)|st(r|ur|p)\s+q.*\[sp)")
MOST_SINGLE_LANES = 8  # a sum over lanes ends in a few; a vector taken apart has 16 or more


class Loop(NamedTuple):
    """An innermost loop of a compiled function."""

    function: str
    instructions: list[str]

    def count(self, kind: re.Pattern[str]) -> int:
        return sum(bool(kind.search(instruction)) for instruction in self.instructions)

    def row(self) -> str:
        counts = [len(self.instructions), *map(self.count, (VECTOR, LOOK_UP, SINGLE_LANE, SPILL))]
        return f"| `{self.function}` | {' | '.join(map(str, counts))} |"


def assembly(name: str) -> str:
    kernel = pkgutil.resolve_name(f"bmst_stream.kernels.{name}")
    compiled = kernel.compiled
    if compiled.stats.cache_hits:  # code from the cache cannot be inspected
        compiled = numba.njit(kernel.signature, **OPTIONS)(kernel.__wrapped__)
    return compiled.inspect_asm(kernel.signature)


def innermost_loops(text: str) -> Iterator[Loop]:
    """Each runs from a label to a jump back to it, with no other such loop wholly inside."""
    function, instructions, labels, last_start = "", [], dict[str, int](), -1
    for line in map(str.strip, text.splitlines()):
        if line.startswith("_ZN") and line.endswith(":"):
            function = _plain_name(line)
        elif line.endswith(":"):
            labels[line[:-1]] = len(instructions)
        elif line and not line.startswith((".", "#", "//")):
            instructions.append(line)
            if (start := labels.get(line.split()[-1], -1)) > last_start:
                yield Loop(function, instructions[start:])
                last_start = start


def _plain_name(mangled: str) -> str:
    rest, name = mangled.removeprefix("_ZN"), ""
    while length := re.match(r"\d+", rest):
        name, rest = rest[length.end() :][: int(length[0])], rest[length.end() + int(length[0]) :]
    return name


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--decoder-only", action="store_true")
    parser.add_argument("--save", type=Path, metavar="FOLDER", help="keep the assembly there")
    arguments, loops = parser.parse_args(), list[Loop]()
    for name in [DECODER] if arguments.decoder_only else [DECODER, *OTHERS]:
        loops += innermost_loops(text := assembly(name))
        if arguments.save:
            (arguments.save / f"{name.partition(':')[2]}.s").write_text(text)
    # The first edge loop stands once for each piece of a row, and both stand for each size of message.
    edge_loops = [loop for loop in loops if loop.function == "_update" and loop.count(LOOK_UP)]
    taken_apart = [loop for loop in loops if loop.count(SINGLE_LANE) > MOST_SINGLE_LANES]
    print(f"{cpu_name()}: {len(loops)} innermost loops, of which {len(taken_apart)} take vectors apart\n")
    print("| Loop in | Instructions | Vector | Look-ups | Single-lane | Spills |\n|---|--:|--:|--:|--:|--:|")
    print("\n".join(dict.fromkeys(loop.row() for loop in edge_loops + taken_apart)))
    if len(edge_loops) < 4 or taken_apart:
        sys.exit("some vector work is done a lane at a time")


if __name__ == "__main__":
    main()
