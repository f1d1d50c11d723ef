"""Flags that several commands share."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bmst_stream.cli.flags.numbers import parse_count, parse_db, parse_number, parse_positive

if TYPE_CHECKING:
    from bmst_stream.codes.code import Code


def count_option(*names: str, help: str, metavar: str = "N") -> Any:
    return typer.Option(*names, help=help, metavar=metavar, parser=parse_count)


def positive_option(*names: str, help: str, metavar: str) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, parser=parse_positive)


def number_option(*names: str, help: str, metavar: str) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, parser=parse_number)


def db_option(*names: str, help: str) -> Any:
    return typer.Option(*names, help=help, metavar="DB", parser=parse_db)


def choice_option(*names: str, choices: tuple[str, ...], help: str) -> Any:
    """One of a few words, in any letter case."""

    def parse(text: str) -> str:
        if text.lower() not in choices:
            raise typer.BadParameter(f"{text[:40]!r} is not one of {', '.join(choices)}")
        return text.lower()

    return typer.Option(*names, help=help, metavar="|".join(choices), parser=parse)


Delay = Annotated[
    int | None, count_option("--delay", metavar="D", help="Most layers that a layer waits. Default: the code's own.")
]
Algorithm = Annotated[
    str, choice_option("--decoder", choices=("fast", "exact"), help="Integer vectors, or the paper's sum-product.")
]
Seed = Annotated[int | None, count_option("--seed", help="Seed of the noise, for a run that can be repeated.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON Lines in place of the table.")]


@dataclass(frozen=True)
class CodeFlags:
    """The code flags as typed; None where one was not given."""

    preset: Annotated[
        str | None, typer.Option("--preset", metavar="NAME", help="A named code, which other code flags alter.")
    ] = None
    basic: Annotated[
        str | None, typer.Option("--basic", metavar="CODE", help="Basic code, such as 'R[2,1]' or 'SPC[4,3]'.")
    ] = None
    code_rate: Annotated[
        str | None, typer.Option("--code-rate", metavar="K/N", help="Basic code of this rate, from R and SPC words.")
    ] = None
    order: Annotated[int | None, count_option("--order", metavar="B", help="Basic words in a layer.")] = None
    memory: Annotated[int | None, count_option("--memory", metavar="M", help="Earlier layers superposed.")] = None
    length: Annotated[int | None, count_option("--length", metavar="L", help="Most data layers in a frame.")] = None
    interleaver: Annotated[
        str | None,
        choice_option("--interleaver", choices=("quasi-cyclic", "random"), help="Default: quasi-cyclic if B allows."),
    ] = None
    code_seed: Annotated[int | None, count_option("--code-seed", help="Seed of the interleavers.")] = None
    superposition: Annotated[
        float | None,
        positive_option("--superposition", metavar="FRACTION", help="Part of each earlier layer that is superposed."),
    ] = None

    @property
    def given(self) -> bool:
        return self != CodeFlags()

    def build(self) -> "Code":
        from bmst_stream.codes.code import Code

        options = dict(vars(self))
        return Code.from_options(seed=options.pop("code_seed"), **options)

    def arguments(self) -> list[str]:
        """The flags again, for another command line."""
        return [f"--{name.replace('_', '-')}={value}" for name, value in vars(self).items() if value is not None]


def with_flag_groups(command: Callable[..., Any]) -> Callable[..., Any]:
    """Turn each parameter that is a dataclass of flags, such as `flags: CodeFlags`, into those flags."""
    keyword = inspect.Parameter.KEYWORD_ONLY
    own = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {item.name: item.annotation for item in own if is_dataclass(item.annotation)}
    parameters = [item.replace(kind=keyword) for item in own if item.name not in groups]
    for group in groups.values():
        parameters += [item.replace(kind=keyword) for item in inspect.signature(group).parameters.values()]

    @functools.wraps(command)
    def wrapper(**values: Any) -> Any:
        for name, group in groups.items():
            values[name] = group(**{item.name: values.pop(item.name) for item in fields(group)})
        return command(**values)

    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {item.name: item.annotation for item in parameters}
    return wrapper


with_code_flags = with_flag_groups
