"""Counts, rates, decibels and sweeps as users type them."""

import math
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from typing import TypeVar

import typer

LARGEST = 10**18
LARGEST_DB = 100.0
MOST_POINTS = 1000
_PREFIXES = {"k": 10**3, "K": 10**3, "M": 10**6, "G": 10**9, "T": 10**12}

Value = TypeVar("Value", int, float)


def _decimal(text: object, example: str) -> Decimal:
    digits = str(text).strip()
    scale = _PREFIXES.get(digits[-1:], 1)
    try:
        value = Decimal(digits[:-1] if scale > 1 else digits)
    except InvalidOperation:
        value = Decimal("NaN")
    if not value.is_finite():
        raise typer.BadParameter(f"{str(text)[:40]!r} is not a number such as {example}")
    if value.copy_abs() > LARGEST // scale:
        raise typer.BadParameter(f"{str(text)[:40]} is beyond the limit of 1e18")
    return value * scale


def parse_count(text: object) -> int:
    """A whole number from 0 up.

    >>> parse_count("1e8"), parse_count("100M"), parse_count("100_000_000")
    (100000000, 100000000, 100000000)
    """
    value = _decimal(text, "1500, 1e8 or 100M")
    if value < 0 or value != value.to_integral_value():
        raise typer.BadParameter(f"{text} is not a whole number from 0 up")
    return int(value)


def parse_positive(text: object) -> float:
    """A rate, a time or any other amount above 0.

    >>> parse_positive("2.5M")
    2500000.0
    """
    value = float(_decimal(text, "0.5, 1e6 or 5M"))
    if value <= 0:
        raise typer.BadParameter(f"{text} is not above 0")
    return value


def parse_number(text: object) -> float:
    """A frequency or any other amount that may be 0 or negative.

    >>> parse_number("-7.5k")
    -7500.0
    """
    return float(_decimal(text, "0.5, -1e3 or 250k"))


def parse_complex(text: object) -> complex:
    """
    >>> parse_complex("0.5-1j"), parse_complex("2")
    ((0.5-1j), (2+0j))
    """
    try:
        return complex(str(text).replace(" ", ""))
    except ValueError:
        raise typer.BadParameter(f"{str(text)[:40]!r} is not a number such as 0.5 or 0.5+0.2j") from None


def parse_db(text: object) -> float:
    value = float(_decimal(text, "1.5"))
    if abs(value) > LARGEST_DB:
        raise typer.BadParameter(f"{text} dB is outside -{LARGEST_DB:g} to {LARGEST_DB:g} dB")
    return value


def parse_sweep(text: str, flag: str, parse: Callable[[object], Value]) -> list[Value]:
    """The values of `1.0`, `0.8,1.0` or `first:last:step` (last included; the step is 1 if left out).

    >>> parse_sweep("0.6:0.9:0.1,1.5", "--ebn0", parse_db)
    [0.6, 0.7, 0.8, 0.9, 1.5]
    """
    try:
        values: list[Value] = []
        for part in text.split(","):
            values += [parse(point) for point in (_range(part) if ":" in part else [part])]
            if len(values) > MOST_POINTS:
                raise typer.BadParameter(f"more than {MOST_POINTS} points")
    except typer.BadParameter as error:
        raise typer.BadParameter(error.message, param_hint=f"'{flag}'") from None
    return values


def _range(text: str) -> list[Decimal]:
    fields = [_decimal(field, "1.5, in first:last:step") for field in text.split(":")]
    if len(fields) > 3:
        raise typer.BadParameter(f"{text} is not first:last:step")
    first, last, step = [*fields, Decimal(1)][:3]
    if float(step) == 0 or (last - first) * step < 0:
        raise typer.BadParameter(f"the step of {text} does not lead from its first value to its last")
    steps = math.floor(min((last - first) / step, Decimal(MOST_POINTS)))
    return [first + index * step for index in range(steps + 1)]
