"""What the tracker's loop keeps from slot to slot, and why it stops."""

from bmst_stream.kernels.modem.carrier import Carrier
from bmst_stream.kernels.modem.demap import Demapper
from bmst_stream.kernels.modem.quality import Quality
from bmst_stream.kernels.modem.timing import Timing
from bmst_stream.kernels.runtime.kinds import Complexes, Doubles, Floats, Int64s
from bmst_stream.kernels.runtime.workspace import Workspace, opener, workspace

STARVED, FULL, DOTTING, LOST = range(4)  # no more samples; no more room; a header may be here; the signal has gone
SLOT_FLOATS = 144  # a slot's pairs, rounded up to whole cache lines
SIGNAL_SHARE, WEIGHTS = 4, 5  # each quality has the four weights of `follow_carrier`, then the signal's share of power


@workspace
class Track(Workspace):
    """Times are indexes of samples, phases are in turns, and frequencies in turns a sample."""

    timing: Timing
    carrier: Carrier
    quality: Quality
    demapper: Demapper

    # The signal's layout.
    pilots: Floats
    samples_per_symbol: float
    weights: Floats

    # The matched filter.
    table: Floats
    phases: int
    taps: int
    reach: int  # samples that a slot needs on each side of its pilot
    mixed: Floats
    between: Floats

    # This run.
    first_slot: int  # on the air
    direction: int  # 1 or -1
    most_slots: int
    checks_headers: int  # whether to stop at the dotting of recurring headers too
    gain: float
    mirror: float

    # The next slot to measure.
    time: float
    phase: float
    frequency: float
    level: int  # the likeliest quality
    dottings: Complexes  # of the two slots before it

    # Slots are counted from the run's first, and lie in rings.
    measured: int
    released: int
    symbols: Floats
    times: Doubles
    frequencies: Doubles
    rates: Doubles

    # Of the slots released: the last with a signal, and the noise's share of the power.
    dead_slots: int  # since that one
    live_slots: int
    live_slot: int
    live_time: float
    live_frequency: float
    live_rate: float
    recent_noise: float
    noise_memory: int  # in slots
    noise_sum: float

    # What the last call wrote.
    written: int
    written_slots: Int64s
    written_times: Doubles


open_track = opener(Track)
