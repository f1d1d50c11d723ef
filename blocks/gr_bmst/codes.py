"""The ways in which a block may be told its code."""

from dataclasses import fields
from typing import Any

from bmst_stream.codes.code import Code
from bmst_stream.errors import ParameterError
from bmst_stream.inputs import require_code
from bmst_stream.link.layout import Layout

CodeChoice = Code | str | dict[str, Any]
_KEYS = ("preset", "code_rate", *(field.name for field in fields(Code)))


def as_code(code: CodeChoice) -> Code:
    """A Code, a preset's name, or a dict of changes to a preset. Companion can write the last two with no import."""
    if isinstance(code, str):
        return Code.preset(code)
    if not isinstance(code, dict):
        return require_code(code)
    if unknown := [key for key in code if key not in _KEYS]:
        raise ParameterError(f"a code has no {unknown[0]!r}; its keys are {', '.join(_KEYS)}")
    return Code.from_options(**code)


def spread_of(code: CodeChoice, spread: int | None) -> int | None:
    """A preset keeps its own spread when a dict changes its code."""
    if spread is None and isinstance(code, dict) and code.get("preset"):
        return Code.preset(code["preset"]).default_spread
    return spread


def link_rate(code: CodeChoice = "default") -> float:
    """Payload bits per symbol from a Transmitter."""
    return Layout(as_code(code)).rate


def bare_rate(code: CodeChoice = "default") -> float:
    """Payload bits per symbol from an Encoder."""
    return as_code(code).rate
