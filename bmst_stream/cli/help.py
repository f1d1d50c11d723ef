"""A command's help: what it does, its flags under headings, and examples."""

import inspect
from typing import Any

from typer.core import TyperCommand, TyperGroup

from bmst_stream.cli.flags.conversion import DirectConversion

OTHER_FLAGS = "Options"  # the heading of flags that name no group


class Command(DirectConversion, TyperCommand):
    """Lists the groups of flags in the order of the command's parameters. Its epilog holds the examples."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for heading, flags in grouped(self.get_params(ctx)).items():
            with formatter.section(heading):
                formatter.write_dl([(flag.get_help_record(ctx)[0], meaning(flag)) for flag in flags], col_max=26)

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
    default = f"{flag.default:g}" if isinstance(flag.default, int | float) else flag.default
    return f"{flag.help} Default: {default}."


def _write_examples(examples: str, formatter: Any) -> None:
    """They are never wrapped, so that they can be pasted."""
    with formatter.section("Examples"):
        for line in inspect.cleandoc(examples).splitlines():
            formatter.write(f"  {line}".rstrip() + "\n")
