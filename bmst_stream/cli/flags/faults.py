"""The faults that `channel` can add to its noise."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Annotated, Any

from bmst_stream.cli.flags.numbers import parse_complex
from bmst_stream.cli.flags.options import choice_option, count_option, number_option, option, positive_option
from bmst_stream.errors import ParameterError

if TYPE_CHECKING:
    from bmst_stream.analysis.simulation.conditions import Conditions

_PATH = "Faults of the path"
_OSCILLATORS = "Faults of the oscillators"
_FRONT_END = "Faults of the radio's input (a LEVEL is a multiple of the signal's amplitude)"


@dataclass(frozen=True)
class FaultFlags:
    """As typed; None or 0 where one was not given."""

    erase_every: Annotated[
        int,
        count_option(
            "--erase-every", group=_PATH, help="Erase one burst, at a random place, in every N symbols. Default: none."
        ),
    ] = 0
    erase_length: Annotated[
        int,
        count_option(
            "--erase-length", group=_PATH, help="How many symbols each of those bursts erases. Default: none."
        ),
    ] = 0
    fading_block: Annotated[
        int,
        count_option(
            "--fading-block", group=_PATH, help="Add Rayleigh fading, with a new gain every N symbols. Default: none."
        ),
    ] = 0
    drop: Annotated[
        float | None,
        positive_option(
            "--drop",
            metavar="CHANCE",
            group=_PATH,
            help="Drop each message with this chance, such as 0.01. Default: 0.",
        ),
    ] = None
    carrier_offset: Annotated[
        float | None,
        number_option(
            "--carrier-offset",
            metavar="HZ",
            group=_OSCILLATORS,
            help="Move the carrier by so much. If no sample rate is known, it is in cycles a sample. Default: 0.",
        ),
    ] = None
    drift: Annotated[
        float | None,
        number_option(
            "--drift",
            metavar="HZ_PER_S",
            group=_OSCILLATORS,
            help="Let the carrier's offset grow at this rate. Default: 0.",
        ),
    ] = None
    phase_noise: Annotated[
        float | None,
        number_option(
            "--phase-noise",
            metavar="DEGREES",
            group=_OSCILLATORS,
            help="Let the phase walk at random, in steps of this RMS size a symbol. Default: 0.",
        ),
    ] = None
    clock_offset: Annotated[
        float | None,
        number_option(
            "--clock-offset",
            metavar="PPM",
            group=_OSCILLATORS,
            help="Let the sending modem's clock run fast by so much. Default: 0.",
        ),
    ] = None
    dc: Annotated[
        Any,
        option(
            "--dc",
            metavar="LEVEL",
            parser=parse_complex,
            group=_FRONT_END,
            help="Add a DC offset, such as 1 or 0.5+0.2j. Default: 0.",
        ),
    ] = None
    dc_period: Annotated[
        int | None,
        count_option(
            "--dc-period",
            group=_FRONT_END,
            help="Let the DC swing to its opposite and back every N samples. Default: it is steady.",
        ),
    ] = None
    impulses: Annotated[
        float | None,
        number_option(
            "--impulses",
            metavar="SHARE",
            group=_FRONT_END,
            help="Add a spike to this share of the samples, such as 0.01. Default: 0.",
        ),
    ] = None
    impulse_size: Annotated[
        float | None,
        positive_option(
            "--impulse-size", metavar="LEVEL", group=_FRONT_END, help="The RMS size of those spikes. Default: 10."
        ),
    ] = None
    compress: Annotated[
        float | None,
        positive_option(
            "--compress",
            metavar="LEVEL",
            group=_FRONT_END,
            help="Limit the samples smoothly to this level. Default: no limit.",
        ),
    ] = None
    clip: Annotated[
        float | None,
        positive_option(
            "--clip", metavar="LEVEL", group=_FRONT_END, help="Cut the samples off at this level. Default: no limit."
        ),
    ] = None
    unipolar: Annotated[
        str | None,
        choice_option(
            "--unipolar",
            choices=("hard", "soft"),
            group=_FRONT_END,
            help="Give floats of 0 and 1, or the probability of a 1, as some demodulators do. Default: signed values.",
        ),
    ] = None

    def conditions(self, ebn0_db: float | None, esn0_db: float | None, seed: int | None) -> "Conditions":
        from bmst_stream.analysis.simulation.conditions import Conditions
        from bmst_stream.channel.front_end import FrontEndFaults

        if bool(self.erase_every) != bool(self.erase_length):
            raise ParameterError("--erase-every and --erase-length go together")
        if self.drop is not None and self.drop > 1:
            raise ParameterError("--drop is a chance, at most 1")
        if self.dc_period and self.dc is None:
            raise ParameterError("--dc-period needs --dc")
        if self.impulse_size and self.impulses is None:
            raise ParameterError("--impulse-size needs --impulses")
        given = {name: value for name, value in vars(self).items() if value is not None}
        front_end = {field.name: given.pop(field.name) for field in fields(FrontEndFaults) if field.name in given}
        return Conditions(ebn0_db, esn0_db, seed, **given, front_end=FrontEndFaults(**front_end))
