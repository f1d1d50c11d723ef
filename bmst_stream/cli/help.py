"""A command's help: what it does, its flags under headings, and examples."""

import inspect
import re
from typing import Any

from typer.core import TyperCommand, TyperGroup

from bmst_stream.cli.flags.conversion import DirectConversion

OTHER_FLAGS = "Options"  # the heading of flags that name no group
_UNBREAKABLE_HYPHEN = "\N{NON-BREAKING HYPHEN}"


class Command(DirectConversion, TyperCommand):
    """Lists the groups of flags in the order of the command's parameters. Its epilog holds the examples."""

    def get_help(self, ctx: Any) -> str:
        """No line ends within a flag's name."""
        return super().get_help(ctx).replace(_UNBREAKABLE_HYPHEN, "-")

    def format_help_text(self, ctx: Any, formatter: Any) -> None:
        formatter.write_paragraph()
        with formatter.indentation():
            formatter.write_text(_unbreakable(inspect.cleandoc(self.help or "")))

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for heading, flags in grouped(self.get_params(ctx)).items():
            rows = [(flag.get_help_record(ctx)[0], _unbreakable(meaning(flag))) for flag in flags]
            with formatter.section(heading):
                formatter.write_dl(rows, col_max=26)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        _write_examples(self.epilog or "", formatter)


class Commands(DirectConversion, TyperGroup):
    """The list of commands. Its epilog holds the examples."""

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        _write_examples(self.epilog or "", formatter)


def grouped(flags: list[Any]) -> dict[str, list[Any]]:
    groups: dict[str, list[Any]] = {}
    for flag in flags:
        groups.setdefault(getattr(flag, "rich_help_panel", None) or OTHER_FLAGS, []).append(flag)
    return groups


def meaning(flag: Any) -> str:
    """The flag's help and its default. Where the default is no plain value, the help itself must say what happens."""
    if flag.is_flag or flag.default in (None, "") or "Default: " in flag.help:
        return flag.help
    return f"{flag.help} Default: {_as_typed(flag.default)}."


def _as_typed(value: object) -> str:
    """
    >>> _as_typed(200.0), _as_typed(10**8), _as_typed(1e-5)
    ('200', '1e8', '1e-5')
    """
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:g}") if isinstance(value, int | float) else str(value)


def _unbreakable(text: str) -> str:
    return text.replace("-", _UNBREAKABLE_HYPHEN)


def _write_examples(examples: str, formatter: Any) -> None:
    """They are never wrapped, so that they can be pasted."""
    with formatter.section("Examples"):
        for line in inspect.cleandoc(examples).splitlines():
            formatter.write(f"  {line}".rstrip() + "\n")
