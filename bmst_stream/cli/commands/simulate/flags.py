"""The flags of `simulate`, some of which `latency` shares."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, ClassVar

from bmst_stream.cli.flags.options import count_option, number_option, option, positive_option
from bmst_stream.cli.flags.signal import SignalFlags
from bmst_stream.errors import ParameterError

USUAL_FRAMES_LOST = 100
_USUAL_SYMBOL_RATE, _USUAL_SAMPLES_PER_SYMBOL = 250e3, 2

SampleRate = Annotated[
    float | None,
    positive_option(
        "--sample-rate",
        metavar="HZ",
        group=SignalFlags.GROUP,
        help="Samples a second, from 2 to 1,000 times the symbol rate. Default: twice the symbol rate.",
    ),
]
MaxOffset = Annotated[
    float | None,
    number_option(
        "--max-offset",
        metavar="HZ",
        group=SignalFlags.GROUP,
        help="How far the modem searches for the carrier. Default: a tenth of the symbol rate.",
    ),
]


def with_usual_rates(signal: SignalFlags) -> SignalFlags:
    """No radio dictates the rates here, so a modem that is asked for gets those that were left out."""
    symbol_rate, sample_rate = signal.symbol_rate, signal.sample_rate
    if symbol_rate is None and signal.modulation in ("8psk", "16qam"):
        symbol_rate = sample_rate / _USUAL_SAMPLES_PER_SYMBOL if sample_rate else _USUAL_SYMBOL_RATE
    if symbol_rate and sample_rate is None:
        sample_rate = _USUAL_SAMPLES_PER_SYMBOL * symbol_rate
    return replace(signal, symbol_rate=symbol_rate, sample_rate=sample_rate)


@dataclass(frozen=True)
class PointFlags:
    """Where the points lie and when each stops, as typed."""

    GROUP: ClassVar = "Points"

    ebn0: Annotated[
        str | None,
        option(
            "--ebn0",
            metavar="DB",
            help="The Eb/N0 of each point: one value, a list such as 0.8,1.0, or a range such as 0.6:1.4:0.1. "
            "Default: six points, from 0.6 dB above the Shannon limit.",
        ),
    ] = None
    target_ber: Annotated[
        float | None,
        positive_option(
            "--target-ber",
            metavar="BER",
            help="Search for the Eb/N0 at which the BER falls to this, starting from --ebn0. Default: no search.",
        ),
    ] = None
    bits: Annotated[
        int, count_option("--bits", help="Stop a point after so many payload bits, rounded up to whole frames.")
    ] = 10**8
    errors: Annotated[
        int | None, count_option("--errors", help="Stop a point sooner, at so many bit errors. Default: never.")
    ] = None
    frames_lost: Annotated[
        int | None,
        count_option(
            "--frames-lost",
            help="Stop a point sooner, at so many lost frames; 0 means never. "
            f"Default: {USUAL_FRAMES_LOST}, or never if --errors is given.",
        ),
    ] = None
    seed: Annotated[int, count_option("--seed", help="The seed that the data and the noise are drawn from.")] = 0

    @property
    def stops(self) -> tuple[int, int]:
        """The bit errors and the lost frames at which a point stops."""
        usual = USUAL_FRAMES_LOST if self.errors is None else 0
        return self.errors or 0, usual if self.frames_lost is None else self.frames_lost

    def arguments(self) -> list[str]:
        """The flags again, with nothing left to a default that could change."""
        stops = dict(zip(("errors", "frames-lost"), self.stops, strict=True))
        named: dict[str, Any] = {"ebn0": self.ebn0, "bits": self.bits, "seed": self.seed}
        named |= {"target-ber": self.target_ber} if self.target_ber else stops
        return [f"--{name}={value}" for name, value in named.items() if value is not None]


@dataclass(frozen=True)
class ResultFlags:
    """The files that the points go to."""

    GROUP: ClassVar = "Output"

    save: Annotated[
        Path | None,
        option(
            "--save",
            metavar="FILE",
            help="Save the points here as they run, and resume from those that it holds. Default: none.",
        ),
    ] = None
    csv: Annotated[
        Path | None, option("--csv", metavar="FILE", help="Write the points to this file as CSV too. Default: none.")
    ] = None
    plot: Annotated[
        Path | None,
        option("--plot", metavar="FILE", help="Draw the curve in this .png, .svg or .pdf file. Default: none."),
    ] = None

    def check(self) -> None:
        from bmst_stream.analysis.figures import check_plot

        files = [os.path.realpath(path) for path in vars(self).values() if path]
        if len(set(files)) < len(files):
            raise ParameterError("--save, --csv and --plot need a file each")
        if self.plot:
            check_plot(self.plot)
