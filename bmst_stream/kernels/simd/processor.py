"""What the processor that numba compiles for can do with vectors."""

from functools import cache
from typing import NamedTuple

import llvmlite.binding

from bmst_stream.kernels.runtime.internals import target

_PROBE = """define <64 x i8> @probe(<64 x i8> %a) {
  %b = call <64 x i8> @llvm.abs.v64i8(<64 x i8> %a, i1 0)
  ret <64 x i8> %b
}
declare <64 x i8> @llvm.abs.v64i8(<64 x i8>, i1)"""


class Shuffle(NamedTuple):
    """LLVM's name for an instruction that picks bytes from a table, and the bytes in its registers."""

    name: str
    width: int


_X86_SHUFFLES = {
    "zmm": Shuffle("llvm.x86.avx512.pshuf.b.512", 64),
    "ymm": Shuffle("llvm.x86.avx2.pshuf.b", 32),
    "xmm": Shuffle("llvm.x86.ssse3.pshuf.b.128", 16),
}


@cache
def byte_shuffle() -> Shuffle:
    """The widest one; its name is empty if there is none."""
    triple, name, features = target()
    if triple.startswith(("aarch64", "arm64")):
        return Shuffle("llvm.aarch64.neon.tbl1.v16i8", 16)
    # A CPU's name implies features, so ask the compiler. x86 gained pabsb and the shuffle together, at each width.
    machine = llvmlite.binding.Target.from_triple(triple).create_target_machine(cpu=name, features=features)
    for line in machine.emit_assembly(llvmlite.binding.parse_assembly(_PROBE)).splitlines():
        if "pabsb" in line:
            return next(shuffle for register, shuffle in _X86_SHUFFLES.items() if register in line)
    return Shuffle("", 16)
