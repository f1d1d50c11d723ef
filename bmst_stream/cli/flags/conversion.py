"""Spares a command the import of pydantic, which is a seventh of its start-up.

Recent releases of typer pass every value through it, even text, and values that have a parser of their own. Where
typer is built otherwise, nothing here has any effect.
"""

from collections.abc import Callable
from typing import Any

import typer


class _Conversion:
    """Stands in for typer's conversion of one flag's value."""

    def __init__(self, parse: Callable[[Any], Any]) -> None:
        self._parse = parse

    def coerce(self, value: Any, **_: Any) -> Any:
        try:
            return None if value is None else self._parse(value)
        except ValueError as error:
            raise typer.BadParameter(str(error)) from None


class DirectConversion:
    """A base for typer's commands, whose flags then convert their own values."""

    def get_params(self, ctx: Any) -> list[Any]:
        flags = super().get_params(ctx)  # type: ignore[misc]
        for flag in flags:
            _convert_directly(flag)
        return flags


def _convert_directly(flag: Any) -> None:
    try:
        kind = flag.type_descriptor
        parse = kind.parameter_info.parser or (kind.annotation if kind.annotation in (str, bool) else None)
    except AttributeError:
        return
    if parse and not flag.multiple and flag.nargs == 1:
        flag.get_runtime_param = lambda: _Conversion(parse)
