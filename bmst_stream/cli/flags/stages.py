"""The flags of the four stages: their ends, and how they report."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from bmst_stream.cli.flags.options import choice_option, option, positive_option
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
_PLACES = "a file, - for a pipe, or a ZeroMQ address such as tcp://127.0.0.1:5601 or ipc:///tmp/link"
_SIGNAL_FORMATS_MEAN = (
    "msgpack is this program's own messages. f32, f64, s16, s8 and u8 are real samples, and cf32, cs16, cs8 and cu8 "
    "are I and Q. bits is one hard bit a byte, and packed is eight. wav and sigmf are files that state their format."
)


def input_format_option(choices: tuple[str, ...], help: str) -> Any:
    return choice_option("--input-format", choices=choices, metavar="FORMAT", group="Input", help=help)


def output_format_option(choices: tuple[str, ...], help: str) -> Any:
    return choice_option("--output-format", choices=choices, metavar="FORMAT", group="Output", help=help)


SignalInput = Annotated[
    str | None,
    input_format_option(SIGNAL_FORMATS, f"{_SIGNAL_FORMATS_MEAN} Default: as the header or the name says, or msgpack."),
]
SignalOutput = Annotated[
    str | None,
    output_format_option(SIGNAL_FORMATS, f"{_SIGNAL_FORMATS_MEAN} Default: as the file's name says, or msgpack."),
]


def input_option(help: str) -> Any:
    return option("-i", "--input", metavar="FROM", group="Input", help=f"Read from {_PLACES}. {help}".strip())


def output_option(help: str) -> Any:
    return option("-o", "--output", metavar="TO", group="Output", help=f"Write to {_PLACES}. {help}".strip())


@dataclass(frozen=True)
class InputFlags:
    """Where a stage reads from."""

    GROUP: ClassVar = "Input"

    input: Annotated[str, input_option("")] = "-"
    bind_input: Annotated[
        bool, option("--bind-input", help="Bind the ZeroMQ address, so that the sender connects to it.")
    ] = False
    sub: Annotated[bool, option("--sub", help="Subscribe to a PUB socket, in place of pulling from a PUSH.")] = False
    input_key: Annotated[
        str,
        option("--input-key", metavar="KEY", help="With --sub, take only messages whose key starts so. Default: all."),
    ] = ""

    def endpoint(self, form: str | None, *, packets: bool = False) -> "Endpoint":
        from bmst_stream.transport.endpoints import Endpoint

        _check(self.input, "-i", {"--bind-input": self.bind_input, "--sub": self.sub, "--input-key": self.input_key})
        if self.input_key and not self.sub:
            raise ParameterError("--input-key needs --sub")
        return Endpoint(self.input, form, self.bind_input, self.sub, self.input_key, packets=packets)


@dataclass(frozen=True)
class OutputFlags:
    """Where a stage writes to."""

    GROUP: ClassVar = "Output"

    output: Annotated[str, output_option("")] = "-"
    connect_output: Annotated[
        bool, option("--connect-output", help="Connect to the ZeroMQ address, for a reader that binds it.")
    ] = False
    pub: Annotated[
        bool, option("--pub", help="Publish to any number of listeners and wait for none, in place of pushing to one.")
    ] = False
    output_key: Annotated[
        str, option("--output-key", metavar="KEY", help="With --pub, publish under this key. Default: no key.")
    ] = ""
    output_tags: Annotated[
        bool, option("--output-tags", help="Add the header that a GNU Radio source expects when its pass_tags is on.")
    ] = False

    def endpoint(self, form: str | None, *, packets: bool = False) -> "Endpoint":
        from bmst_stream.transport.endpoints import Endpoint

        given = {"--connect-output": self.connect_output, "--pub": self.pub, "--output-tags": self.output_tags}
        _check(self.output, "-o", given)
        if self.output_key and not self.pub:
            raise ParameterError("--output-key needs --pub")
        bind = not self.connect_output
        return Endpoint(self.output, form, bind, self.pub, self.output_key, self.output_tags, packets)


@dataclass(frozen=True)
class RunFlags:
    """What a stage tells while it runs, and how long it waits."""

    GROUP: ClassVar = "Status"

    report: Annotated[
        str | None,
        option(
            "--report",
            metavar="FILE",
            help="Write the figures to this file, as a line of JSON each interval and one at the end. Default: none.",
        ),
    ] = None
    interval: Annotated[
        float, positive_option("--interval", metavar="S", help="The seconds between lines of status or of the report.")
    ] = 1.0
    timeout: Annotated[
        float | None,
        positive_option(
            "--timeout",
            metavar="S",
            help="Give up when the input, or a ZeroMQ reader, has been silent for so many seconds. Default: never.",
        ),
    ] = None
    quiet: Annotated[bool, option("-q", "--quiet", help="Show notices and errors, but no status.")] = False


def _check(name: str, flag: str, socket_flags: dict[str, Any]) -> None:
    from bmst_stream.transport.addresses import is_address, is_udp

    if not name:
        raise ParameterError(f"{flag} is empty: give {_PLACES}")
    if name.startswith("inproc://"):
        raise ParameterError("inproc:// works only within one process, from Python: use ipc:// between commands")
    for socket_flag, given in socket_flags.items():
        if given and (is_udp(name) or not is_address(name)):
            raise ParameterError(f"{socket_flag} needs a ZeroMQ address for {flag}")
