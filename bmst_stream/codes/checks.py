"""Checks on the numbers that callers pass."""

import numbers
from typing import Any

from bmst_stream.errors import ParameterError


def whole_number(name: str, value: Any, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise ParameterError(f"{name} must be a whole number, not {brief(value)}")
    if not least <= int(value) <= most:
        raise ParameterError(f"{name} must be from {least} to the limit of {most}, not {brief(int(value))}")
    return int(value)


def real_number(name: str, value: Any, least: float, most: float) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not least <= float(value) <= most:
        raise ParameterError(f"{name} must be a number from {least:g} to {most:g}, not {brief(value)}")
    return float(value)


def brief(value: Any) -> str:
    """A short, escaped form of a value that may have come from a stream."""
    text = ascii(value)
    return text if len(text) <= 60 else text[:57] + "..."
