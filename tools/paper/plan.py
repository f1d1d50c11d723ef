"""The thresholds and simulations behind the paper's figures, and how far each is taken."""

from dataclasses import dataclass, replace

from bmst_stream import Code
from bmst_stream.analysis import Experiment, LdpcCode

R, SPC = "R[2,1]", "SPC[4,3]"
_LENGTH_PER_MEMORY = {R: 49, SPC: 74}  # rates 0.49 and 0.74
_WATERFALL_DB = {R: 0.28, SPC: 1.68}


@dataclass(frozen=True)
class Curve:
    """Eb/N0 rises from `start` by `step` until `bits` a point lose hardly a frame. Then come the `floor` points."""

    experiment: Experiment
    start: float
    step: float
    bits: float
    floor: tuple[float, ...] = ()
    floor_bits: float = 3e7

    @property
    def flags(self) -> str:
        code, delay = self.experiment.code, self.experiment.delay
        if isinstance(code, LdpcCode):
            return f"--baseline {'sc-ldpc' if code.coupled else 'ldpc'} --lifting {code.lifting}"
        sizes = f"--basic {code.basic} --order {code.order} --memory {code.memory} --length {code.length}"
        return f"--bare {sizes} --interleaver {code.interleaver} --delay {delay} --decoder {self.experiment.algorithm}"


def exact(order: int, delay: int, start: float, step: float, floor: tuple[float, ...] = ()) -> Curve:
    code = Code(R, order, memory=8, length=392, interleaver="random")
    return Curve(Experiment(code, bare=True, delay=delay, algorithm="exact"), start, step, 3e8, floor)


def fast(basic: str, order: int, memory: int, delay: int) -> Curve:
    code, waterfall = Code(basic, order, memory, _LENGTH_PER_MEMORY[basic] * memory), _WATERFALL_DB[basic]
    # The waterfall's distance from its threshold, and its width, both go as one over the root of the layer's size.
    scale = (code.n / 2000) ** -0.5
    start, step = round((waterfall + 0.37 * scale) * 20) / 20, 0.05 if scale < 1.2 else 0.1
    floor = tuple(round(waterfall - 0.08 + 0.2 * index, 1) for index in range(3, 8))
    return Curve(Experiment(code, bare=True, delay=delay), start, step, 1e8, floor, 6e7)


def sc_ldpc(latency: int, start: float, step: float, bits: float = 5e7) -> Curve:
    return Curve(Experiment(LdpcCode(latency // 12)), start, step, bits)


def ldpc(latency: int, start: float, step: float) -> Curve:
    return Curve(Experiment(LdpcCode(latency // 2, coupled=False)), start, step, 3e7)


def at_latency(latency: int, delay: int) -> Curve:
    """The nearest order that the fast decoder takes."""
    return fast(R, 64 * round(latency / (128 * (delay + 1))), 8, delay)


PAPERS_POINT = replace(exact(4000, 8, 1.087, 0.1), bits=1e8)
EQUAL_LATENCY = [
    replace(sc_ldpc(30_000, 0.85, 0.04, 3e8), floor=(1.0, 1.05, 1.1, 1.2)),
    exact(1000, 14, 0.65, 0.05, (1.0, 1.1, 1.2)),
    exact(1500, 9, 0.6, 0.05, (0.85, 0.9, 1.0, 1.1, 1.2)),
]
BY_ORDER = [
    exact(1000, 16, 0.65, 0.05, (1.0,)),
    exact(2000, 16, 0.54, 0.04, (0.8, 1.0)),
    exact(3000, 16, 0.5, 0.03, (0.8, 1.0)),
    exact(4000, 16, 0.47, 0.03, (0.8, 1.0)),
]
FAST_BY_ORDER = [
    replace(fast(R, order, 8, 16), step=step, bits=2e9, floor=(0.8, 0.9, 1.1, 1.3))
    for order, step in ((1024, 0.05), (2048, 0.04), (3072, 0.03), (4096, 0.025))
]

BER_FIGURES = {
    "ber-equal-latency": EQUAL_LATENCY,
    "ber-r-order-d16": BY_ORDER,
    "ber-r-order-d16-fast": FAST_BY_ORDER,
    "ber-r-order-d8": [fast(R, order, 8, 8) for order in (512, 1024, 2048, 4096)],
    "ber-r-delay": [fast(R, order, 8, delay) for order in (768, 1536) for delay in (8, 10, 16)],
    "ber-r-memory": [fast(R, 1536, memory, 2 * memory) for memory in (4, 6, 8, 10)],
    "ber-spc-delay": [fast(SPC, 1216, 4, delay) for delay in (4, 5, 8)],
    "ber-spc-order": [fast(SPC, order, 4, 8) for order in (320, 640, 1216)],
    "ber-spc-memory": [fast(SPC, 1216, memory, 2 * memory) for memory in (3, 4, 5)],
}
BY_LATENCY = {
    "LDPC block": [ldpc(10_000, 1.3, 0.06), ldpc(20_000, 1.22, 0.05), ldpc(30_000, 1.2, 0.04)],
    "SC-LDPC, d=5": [sc_ldpc(12_000, 1.05, 0.08), sc_ldpc(19_800, 0.92, 0.06), EQUAL_LATENCY[0]],
    **{f"BMST, B={order}": [fast(R, order, 8, delay) for delay in (8, 9, 10, 12)] for order in (640, 832, 1088)},
}
BY_DELAY = {
    f"about {latency} bits": [at_latency(latency, delay) for delay in (8, 9, 10, 12, 14)]
    for latency in (19_800, 23_760, 27_720)
}

_TARGETS = "--target-ber 1e-2,1e-3,1e-4,1e-5,1e-6,1e-7,1e-8,1e-9"
THRESHOLD_FIGURES = {
    "threshold-r-delay": [f"--memory 8 --length 392 --delay {delay} {_TARGETS}" for delay in (8, 24, 9, 10, 12, 16)],
    "threshold-spc-delay": [f"--basic {SPC} --memory 4 --length 296 --delay {d} {_TARGETS}" for d in (4, 12, 5, 6, 8)],
    "threshold-r-memory": [f"--memory {m} --length {49 * m} --delay 3m {_TARGETS}" for m in (4, 6, 8, 10)],
    "threshold-spc-memory": [
        f"--basic {SPC} --memory {m} --length {74 * m} --delay 3m {_TARGETS}" for m in (2, 3, 4, 5)
    ],
    "threshold-sc-ldpc": ["--memory 8 --length 392 --delay 8:14,16", "--baseline sc-ldpc --delay 3:14,16"],
}
