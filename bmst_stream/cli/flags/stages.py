"""The flags of the four stages: their ends, and how they report."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bmst_stream.cli.flags.options import choice_option, positive_option
from bmst_stream.errors import ParameterError

if TYPE_CHECKING:
    from bmst_stream.transport.endpoints import Endpoint

SIGNAL_FORMATS = (
    "msgpack",
    "f32",
    "f64",
    "s16",
    "s8",
    "u8",
    "cf32",
    "cs16",
    "cs8",
    "cu8",
    "bits",
    "packed",
    "wav",
    "sigmf",
)
PAYLOAD_FORMATS = ("bytes", "bits", "packed")
_PLACES = "-, a path, or a ZeroMQ address (tcp://HOST:PORT, ipc://PATH)."


def format_option(flag: str, choices: tuple[str, ...], default: str) -> Any:
    return choice_option(flag, choices=choices, help=f"Default: {default}.")


SignalInput = Annotated[
    str | None, format_option("--input-format", SIGNAL_FORMATS, "as its header or name says, or msgpack")
]
SignalOutput = Annotated[
    str | None, format_option("--output-format", SIGNAL_FORMATS, "msgpack, or as the file's name says")
]


@dataclass(frozen=True)
class InputFlags:
    input: Annotated[str, typer.Option("-i", "--input", metavar="FROM", help=_PLACES)] = "-"
    bind_input: Annotated[bool, typer.Option("--bind-input", help="Bind the input, which otherwise connects.")] = False
    sub: Annotated[bool, typer.Option("--sub", help="Listen to a PUB socket, in place of pulling.")] = False
    input_key: Annotated[
        str, typer.Option("--input-key", metavar="KEY", show_default=False, help="Take only messages with this key.")
    ] = ""

    def endpoint(self, form: str | None) -> "Endpoint":
        from bmst_stream.transport.endpoints import Endpoint

        _check(self.input, "-i", {"--bind-input": self.bind_input, "--sub": self.sub, "--input-key": self.input_key})
        if self.input_key and not self.sub:
            raise ParameterError("--input-key needs --sub")
        return Endpoint(self.input, form, self.bind_input, self.sub, self.input_key)


@dataclass(frozen=True)
class OutputFlags:
    output: Annotated[str, typer.Option("-o", "--output", metavar="TO", help=_PLACES)] = "-"
    connect_output: Annotated[
        bool, typer.Option("--connect-output", help="Connect the output, which otherwise binds.")
    ] = False
    pub: Annotated[bool, typer.Option("--pub", help="Publish to any listeners, and wait for none.")] = False
    output_key: Annotated[
        str, typer.Option("--output-key", metavar="KEY", show_default=False, help="Publish under this key.")
    ] = ""
    output_tags: Annotated[
        bool, typer.Option("--output-tags", help="Send raw data to a GNU Radio source that has pass_tags on.")
    ] = False

    def endpoint(self, form: str | None) -> "Endpoint":
        from bmst_stream.transport.endpoints import Endpoint

        given = {"--connect-output": self.connect_output, "--pub": self.pub, "--output-tags": self.output_tags}
        _check(self.output, "-o", given)
        if self.output_key and not self.pub:
            raise ParameterError("--output-key needs --pub")
        return Endpoint(self.output, form, not self.connect_output, self.pub, self.output_key, self.output_tags)


@dataclass(frozen=True)
class RunFlags:
    report: Annotated[
        str | None, typer.Option("--report", metavar="FILE", help="Write JSON Lines: each interval, and at the end.")
    ] = None
    interval: Annotated[
        float, positive_option("--interval", metavar="S", help="Seconds between report lines and status lines.")
    ] = 1.0
    timeout: Annotated[
        float | None, positive_option("--timeout", metavar="S", help="Give up after waiting this long for a peer.")
    ] = None
    quiet: Annotated[bool, typer.Option("-q", "--quiet", help="Show no status; only notices and errors.")] = False


def _check(name: str, flag: str, socket_flags: dict[str, Any]) -> None:
    from bmst_stream.transport.addresses import is_address

    if not name:
        raise ParameterError(f"{flag} is empty: give {_PLACES[:-1]}")
    if name.startswith("inproc://"):
        raise ParameterError("inproc:// works only within one process, from Python: use ipc:// between commands")
    for socket_flag, given in socket_flags.items():
        if given and not is_address(name):
            raise ParameterError(f"{socket_flag} needs a ZeroMQ address for {flag}")
