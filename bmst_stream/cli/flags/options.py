"""Flags that several commands share."""

import functools
import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, is_dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import typer

from bmst_stream.cli.flags.numbers import parse_count, parse_db, parse_number, parse_positive

if TYPE_CHECKING:
    from bmst_stream.codes.code import Code

Command = Callable[..., Any]


def option(*names: str, help: str, metavar: str | None = None, group: str | None = None, **more: Any) -> Any:
    """A switch, or a flag that takes text. `group` is the heading that it stands under in the help."""
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel=group, **more)


def count_option(*names: str, help: str, metavar: str = "N", group: str | None = None) -> Any:
    return option(*names, help=help, metavar=metavar, group=group, parser=parse_count)


def positive_option(*names: str, help: str, metavar: str, group: str | None = None) -> Any:
    return option(*names, help=help, metavar=metavar, group=group, parser=parse_positive)


def number_option(*names: str, help: str, metavar: str, group: str | None = None) -> Any:
    return option(*names, help=help, metavar=metavar, group=group, parser=parse_number)


def db_option(*names: str, help: str, group: str | None = None) -> Any:
    return option(*names, help=help, metavar="DB", group=group, parser=parse_db)


def choice_option(
    *names: str, choices: tuple[str, ...], help: str, metavar: str | None = None, group: str | None = None
) -> Any:
    """One of a few words, in any letter case. With a `metavar`, the help must list them."""

    def parse(text: str) -> str:
        if text.lower() not in choices:
            raise typer.BadParameter(f"{text[:40]!r} is not one of {', '.join(choices)}")
        return text.lower()

    return option(*names, help=help, metavar=metavar or "|".join(choices), group=group, parser=parse)


Delay = Annotated[
    int | None,
    count_option(
        "--delay",
        metavar="D",
        group="Decoding",
        help="The most layers that a layer waits to be decoded. A longer delay decodes a slightly weaker signal. "
        "Default: the code's own.",
    ),
]
Algorithm = Annotated[
    str,
    choice_option(
        "--decoder",
        choices=("fast", "exact"),
        group="Decoding",
        help="The fast decoder works in integers. The exact one is the sum-product algorithm, and is much slower.",
    ),
]
Seed = Annotated[
    int | None,
    count_option("--seed", group="Noise", help="Make the same noise and faults in every run. Default: new ones."),
]
Json = Annotated[bool, option("--json", group="Output", help="Print JSON Lines in place of the table.")]


@dataclass(frozen=True)
class CodeFlags:
    """The code flags as typed; None where one was not given."""

    GROUP: ClassVar = "Code"

    preset: Annotated[
        str | None,
        option(
            "--preset",
            metavar="NAME",
            help="Start from this code, one of those that the presets command lists. The flags below alter it. "
            "Default: the preset named default.",
        ),
    ] = None
    basic: Annotated[
        str | None,
        option(
            "--basic",
            metavar="CODE",
            help="The short code that the layers are made of, such as the repetition code 'R[2,1]' or the parity "
            "check code 'SPC[4,3]'. Default: the preset's.",
        ),
    ] = None
    code_rate: Annotated[
        str | None,
        option(
            "--code-rate",
            metavar="K/N",
            help="In place of --basic, make a basic code of this rate, such as 3/5. Default: the preset's.",
        ),
    ] = None
    order: Annotated[
        int | None,
        count_option(
            "--order", metavar="B", help="How many words of the basic code make a layer. Default: the preset's."
        ),
    ] = None
    memory: Annotated[
        int | None,
        count_option(
            "--memory", metavar="M", help="How many earlier layers are added to each layer. Default: the preset's."
        ),
    ] = None
    length: Annotated[
        int | None,
        count_option("--length", metavar="L", help="The most data layers in a frame. Default: the preset's."),
    ] = None
    interleaver: Annotated[
        str | None,
        choice_option(
            "--interleaver",
            choices=("quasi-cyclic", "random"),
            help="How earlier layers are shuffled before they are added. The fast decoder needs quasi-cyclic. "
            "Default: that, if 64 divides the order.",
        ),
    ] = None
    code_seed: Annotated[
        int | None, count_option("--code-seed", help="The seed that the interleavers are drawn from. Default: 0.")
    ] = None
    superposition: Annotated[
        float | None,
        positive_option(
            "--superposition",
            metavar="FRACTION",
            help="The part of each earlier layer that is added. Default: the preset's.",
        ),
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


def with_flag_groups(command: Command) -> Command:
    """Turn each parameter that is a dataclass of flags, such as `flags: CodeFlags`, into those flags.

    Those that name no group of their own stand under the dataclass's `GROUP` in the help.
    """
    own = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {item.name: item.annotation for item in own if is_dataclass(item.annotation)}

    @functools.wraps(command)
    def wrapper(**values: Any) -> Any:
        for name, group in groups.items():
            values[name] = group(**{item.name: values.pop(item.name, item.default) for item in fields(group)})
        return command(**values)

    parameters: list[inspect.Parameter] = []
    for item in own:
        parameters += _flags_of(item.annotation) if item.name in groups else [item]
    return _taking(parameters, wrapper)


def changing_flags(**changes: Any) -> Callable[[Command], Command]:
    """Above `with_flag_groups`: give some of a group's flags another annotation, or with None, leave them out."""

    def change(command: Command) -> Command:
        own = inspect.signature(command).parameters.values()
        changed = [item.replace(annotation=changes.get(item.name, item.annotation)) for item in own]
        return _taking([item for item in changed if item.annotation is not None], command)

    return change


def _flags_of(group: Any) -> Iterator[inspect.Parameter]:
    for item in inspect.signature(group).parameters.values():
        flag = item.annotation.__metadata__[0]
        flag.rich_help_panel = flag.rich_help_panel or getattr(group, "GROUP", None)
        yield item


def _taking(parameters: list[inspect.Parameter], command: Command) -> Command:
    """typer reads a command's flags from its signature."""
    by_keyword = [item.replace(kind=inspect.Parameter.KEYWORD_ONLY) for item in parameters]
    command.__signature__ = inspect.Signature(by_keyword)  # type: ignore[attr-defined]
    command.__annotations__ = {item.name: item.annotation for item in parameters}
    return command
