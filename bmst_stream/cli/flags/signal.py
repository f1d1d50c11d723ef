"""The flags that say how the coded bits lie in the signal: the spread, the modulation and the modem's rates."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, ClassVar

from bmst_stream.cli.flags.options import CodeFlags, choice_option, count_option, number_option, positive_option

if TYPE_CHECKING:
    from bmst_stream.formats.settings import Stated

MODULATIONS = ("bpsk", "qpsk", "8psk", "16qam")


@dataclass(frozen=True)
class SignalFlags:
    """As typed; None where one was not given. After tx, only raw samples need them."""

    GROUP: ClassVar = "Signal"

    spread: Annotated[
        int | None,
        count_option(
            "--spread",
            metavar="LAYERS",
            help="Interleave in time over so many layers, to ride out fades and dropouts. It adds as much latency. "
            "Default: the preset's, which for most is 0.",
        ),
    ] = None
    modulation: Annotated[
        str | None,
        choice_option(
            "--modulation",
            choices=MODULATIONS,
            help="How coded bits become symbols. 8psk and 16qam need the modem. Without it, qpsk pairs the bits as "
            "I and Q. Default: bpsk.",
        ),
    ] = None
    symbol_rate: Annotated[
        float | None,
        positive_option(
            "--symbol-rate",
            metavar="BAUD",
            help="Turn the modem on, at so many symbols a second, such as 250k. "
            "Default: no modem, and one sample a symbol.",
        ),
    ] = None
    sample_rate: Annotated[
        float | None,
        positive_option(
            "--sample-rate",
            metavar="HZ",
            help="Samples a second, such as 2M. The modem needs it, at 2 to 1,000 times the symbol rate. "
            "Default: none, unless the input states it.",
        ),
    ] = None
    rolloff: Annotated[
        float | None,
        number_option(
            "--rolloff", metavar="FRACTION", help="The roll-off of the modem's root raised cosine. Default: 0.25."
        ),
    ] = None
    shift: Annotated[
        float | None,
        number_option(
            "--shift",
            metavar="HZ",
            help="The frequency at the centre of the modem's signal. Audio needs one, such as 1500. Default: 0.",
        ),
    ] = None

    def stated(self, code_flags: CodeFlags) -> "Stated":
        """What these flags and the code flags state."""
        from bmst_stream.codes.presets import find_preset
        from bmst_stream.formats.settings import from_description

        code = code_flags.build() if code_flags.given else None
        stated = replace(from_description(None, vars(self)), code=code)
        if self.spread is None and code_flags.preset and (spread := find_preset(code_flags.preset).spread):
            return replace(stated, spread=spread)  # which it keeps when other flags alter it
        return stated

    def arguments(self) -> list[str]:
        """The flags again, for another command line."""
        return [f"--{name.replace('_', '-')}={value}" for name, value in vars(self).items() if value is not None]
