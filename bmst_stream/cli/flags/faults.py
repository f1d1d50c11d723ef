"""The faults that `channel` can add to its noise."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bmst_stream.cli.flags.numbers import parse_complex
from bmst_stream.cli.flags.options import count_option, number_option, positive_option
from bmst_stream.errors import ParameterError

if TYPE_CHECKING:
    from bmst_stream.analysis.simulation.conditions import Conditions


@dataclass(frozen=True)
class FaultFlags:
    """As typed; None or 0 where one was not given."""

    erase_every: Annotated[
        int, count_option("--erase-every", help="Erase one burst, at a random place, in every N symbols.")
    ] = 0
    erase_length: Annotated[int, count_option("--erase-length", help="Symbols in each erased burst.")] = 0
    fading_block: Annotated[
        int, count_option("--fading-block", help="Rayleigh fading, with a new gain every N symbols.")
    ] = 0
    drop: Annotated[
        float | None, positive_option("--drop", metavar="CHANCE", help="Drop each message with this chance.")
    ] = None
    carrier_offset: Annotated[
        float | None,
        number_option(
            "--carrier-offset", metavar="HZ", help="Move the carrier. With no sample rate, in cycles a sample."
        ),
    ] = None
    drift: Annotated[
        float | None, number_option("--drift", metavar="HZ_PER_S", help="Let the carrier's offset grow at this rate.")
    ] = None
    phase_noise: Annotated[
        float | None,
        number_option("--phase-noise", metavar="DEGREES", help="Let the phase walk at random, by this RMS a symbol."),
    ] = None
    clock_offset: Annotated[
        float | None, number_option("--clock-offset", metavar="PPM", help="Let the modem's clock run fast by so much.")
    ] = None
    dc: Annotated[
        Any,
        typer.Option(
            "--dc", metavar="LEVEL", parser=parse_complex, help="Add DC, such as 1 or 0.5+0.2j times the amplitude."
        ),
    ] = None
    dc_period: Annotated[
        int | None, count_option("--dc-period", help="Let the DC swing to its opposite and back every N samples.")
    ] = None
    impulses: Annotated[
        float | None, number_option("--impulses", metavar="SHARE", help="Add a spike to this share of the samples.")
    ] = None
    impulse_size: Annotated[
        float | None,
        positive_option("--impulse-size", metavar="LEVEL", help="The spikes' RMS, in amplitudes. Default: 10."),
    ] = None
    compress: Annotated[
        float | None, positive_option("--compress", metavar="LEVEL", help="Limit smoothly, to so many amplitudes.")
    ] = None
    clip: Annotated[float | None, positive_option("--clip", metavar="LEVEL", help="Clip at so many amplitudes.")] = None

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
