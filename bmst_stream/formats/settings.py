"""What must be known of a signal besides its samples, and how flags, messages and recordings state it."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from bmst_stream.codes.checks import brief, real_number, whole_number
from bmst_stream.codes.code import Code
from bmst_stream.errors import ParameterError
from bmst_stream.link.settings import MAX_SPREAD, LinkSettings
from bmst_stream.modem.constellations import MODULATIONS
from bmst_stream.modem.waveform import MIN_ROLLOFF, Waveform

LOWEST_RATE, HIGHEST_RATE = 1e-6, 1e12


@dataclass(frozen=True)
class Sampling:
    """How the coded bits lie in the samples: one sample a symbol, or with a `symbol_rate`, as the modem sends them."""

    modulation: str = "bpsk"
    sample_rate: float | None = None
    symbol_rate: float | None = None
    rolloff: float = 0.25
    shift: float = 0.0

    def __post_init__(self) -> None:
        if self.modem and self.sample_rate is None:
            raise ParameterError("--symbol-rate needs --sample-rate too")
        if not self.modem and self.modulation not in ("bpsk", "qpsk"):
            raise ParameterError(f"{self.modulation} needs the modem: give --symbol-rate and --sample-rate")
        if not self.modem and (self.rolloff, self.shift) != (Sampling.rolloff, Sampling.shift):
            raise ParameterError("--rolloff and --shift need the modem: give --symbol-rate and --sample-rate")
        if self.modem:
            self.waveform()

    @property
    def modem(self) -> bool:
        return self.symbol_rate is not None

    @property
    def paired(self) -> bool:
        """Whether these are QPSK symbols for another modem, which a real format holds as I and Q in turn."""
        return self.modulation == "qpsk" and not self.modem

    @property
    def plain(self) -> bool:
        """Whether each sample is one coded bit."""
        return self.modulation == "bpsk" and not self.modem

    def waveform(self) -> Waveform:
        assert self.symbol_rate and self.sample_rate
        return Waveform(self.symbol_rate, self.sample_rate, self.modulation, self.rolloff, self.shift)


@dataclass(frozen=True)
class Stated:
    """The settings that flags, a message or a file's metadata state. Those that it leaves open are None."""

    code: Code | None = None
    spread: int | None = None
    modulation: str | None = None
    sample_rate: float | None = None
    symbol_rate: float | None = None
    rolloff: float | None = None
    shift: float | None = None

    def over(self, other: "Stated") -> "Stated":
        """These settings, and the other's where these are open."""
        return replace(other, **{name: value for name, value in vars(self).items() if value is not None})

    def settle(self) -> tuple[Code, int, Sampling]:
        """The code, the spread and the sampling, with the defaults for what is open."""
        code = self.code or Code()
        given = {name: value for name in _SAMPLING if (value := getattr(self, name)) is not None}
        return code, LinkSettings(code, self.spread).spread, Sampling(**given)


_SAMPLING = [field.name for field in fields(Sampling)]
KEYS = ("spread", *_SAMPLING)


def version_for(spread: int, sampling: Sampling) -> int:
    """A reader of version 1 takes each sample for the next coded bit, so anything else needs version 2."""
    return 1 if sampling.plain and not spread else 2


def describe(spread: int, sampling: Sampling) -> dict[str, Any]:
    """The settings as messages and recordings store them beside the code.

    >>> describe(0, Sampling()), describe(32, Sampling("qpsk"))
    ({}, {'spread': 32, 'modulation': 'qpsk'})
    """
    stored: dict[str, Any] = {"spread": spread, "modulation": sampling.modulation}
    if version_for(spread, sampling) == 1:
        stored = {}
    if sampling.sample_rate:
        stored["sample_rate"] = sampling.sample_rate
    if sampling.modem:
        stored |= {"symbol_rate": sampling.symbol_rate, "rolloff": sampling.rolloff, "shift": sampling.shift}
    return stored


def from_description(code: Code | None, stored: Mapping[str, Any]) -> Stated:
    """The reverse of `describe`. Whatever stores a code but no spread has none."""
    modulation, spread = stored.get("modulation"), stored.get("spread", 0 if code else None)
    modulation = modulation.lower() if isinstance(modulation, str) else modulation
    if modulation not in (None, *MODULATIONS):
        raise ParameterError(f"the modulation must be one of {', '.join(MODULATIONS)}, not {brief(modulation)}")

    def number(key: str, name: str, least: float, most: float) -> float | None:
        return None if stored.get(key) is None else real_number(name, stored[key], least, most)

    return Stated(
        code=code,
        spread=None if spread is None else whole_number("the spread", spread, 0, MAX_SPREAD),
        modulation=modulation,
        sample_rate=number("sample_rate", "the sample rate", LOWEST_RATE, HIGHEST_RATE),
        symbol_rate=number("symbol_rate", "the symbol rate", LOWEST_RATE, HIGHEST_RATE),
        rolloff=number("rolloff", "the roll-off", MIN_ROLLOFF, 1),
        shift=number("shift", "the shift", -HIGHEST_RATE, HIGHEST_RATE),
    )


def with_whole_numbers(value: Any) -> Any:
    """JSON has one kind of number, and some programs write 1536 as 1536.0.

    >>> with_whole_numbers({"order": 1536.0, "rates": [0.5, 2e3]})
    {'order': 1536, 'rates': [0.5, 2000]}
    """
    if isinstance(value, dict):
        return {key: with_whole_numbers(item) for key, item in value.items()}
    if isinstance(value, list):
        return [with_whole_numbers(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53 else value
