"""Every command's help has its flags in groups, says what each means and what its default is, and ends on examples."""

import contextlib
import os
import re
import shlex
from pathlib import Path

import pytest

from bmst_stream.cli.application import COMMANDS, application_for
from bmst_stream.cli.help import OTHER_FLAGS, grouped, meaning
from bmst_stream.cli.main import run
from tests.support.running import random_bytes

LARGEST_GROUP, MOST_UNGROUPED = 10, 2
NEEDS_RADIO_OR_PEER = re.compile(r"://|rtl_sdr|hackrf_transfer|aplay|arecord")


def command_named(name):
    return application_for([name]).commands[name]


@pytest.mark.parametrize("name", COMMANDS)
def test_flags_are_grouped(cli, name):
    groups, shown = grouped(command_named(name).params), cli(f"{name} --help", 0).out
    assert not re.search(r"\w-\n", shown), "a name is broken across lines"
    assert len(groups.get(OTHER_FLAGS, [])) <= MOST_UNGROUPED, [flag.opts for flag in groups[OTHER_FLAGS]]
    for heading, flags in groups.items():
        assert len(flags) <= LARGEST_GROUP, heading
        section = shown.partition(f"\n{heading}:\n")[2].partition("\n\n")[0]
        assert [flag.opts for flag in flags if flag.opts[-1] not in section] == []


@pytest.mark.parametrize("name", COMMANDS)
def test_each_flag_has_a_meaning_and_a_default(name):
    wanting = []
    for flag in command_named(name).params:
        sentence, _, default = meaning(flag).partition(" Default: ")
        explained = len(re.findall(r"\b[A-Za-z]{2,}\b", sentence)) >= 4 and sentence.endswith(".")
        off_unless_given = flag.is_flag and flag.default is False
        if not (explained and (default or off_unless_given)):
            wanting.append(flag.opts[-1])
    assert wanting == []


def test_a_default_that_is_a_value_is_shown_as_it_would_be_typed(cli):
    shown = " ".join(cli("tx --help", 0).out.split())
    assert re.search(r"--max-latency MS .*? Default: (\S+)", shown)[1] == "200."


def test_the_list_of_commands_cuts_no_description_short(cli):
    assert "...\n" not in cli("--help", 0).out.partition("Commands:")[2]


@pytest.mark.parametrize("name", ["", *COMMANDS])
def test_the_help_ends_on_examples_that_work(cli, capfd, name):
    Path("any.file").write_bytes(random_bytes(5000))
    examples = cli(f"{name} --help", 0).out.partition("\nExamples:\n")[2]
    assert f"bmst-stream {name}" in examples and "\n\n" not in examples
    assert max(map(len, examples.splitlines())) <= 100
    lines = re.sub(r"\\\n|(?<=\|)\n", " ", examples).splitlines()
    for line in [line for line in lines if not line.strip().startswith("#")]:
        stages = [shlex.split(stage.removesuffix("&")) for stage in line.split("|")]
        if NEEDS_RADIO_OR_PEER.search(line):
            parse_only(stages)
        else:
            assert run_in_turn(stages) == [0] * len(stages), (line, capfd.readouterr().err)


def parse_only(stages):
    for program, *words in stages:
        if program == "bmst-stream":
            name, *flags = without_redirections(words)[0]
            command_named(name).make_context(name, flags)


def run_in_turn(stages):
    """The exit statuses of a pipeline that is run in this process, with files for its pipes."""
    statuses, piped = [], os.devnull
    for place, (program, *words) in enumerate(stages):
        assert program == "bmst-stream"
        words, files = without_redirections(words)
        with redirected(0, files.get("<", piped), "rb"), redirected(1, files.get(">", f"pipe-{place}"), "wb"):
            statuses.append(run(words))
        piped = f"pipe-{place}"
    return statuses


def without_redirections(words):
    words, files = list(words), {}
    for sign in "<>":
        if sign in words:
            files[sign] = words.pop(words.index(sign) + 1)
            words.remove(sign)
    return words, files


@contextlib.contextmanager
def redirected(descriptor, path, mode):
    saved = os.dup(descriptor)
    with open(path, mode) as file:
        os.dup2(file.fileno(), descriptor)
    try:
        yield
    finally:
        os.dup2(saved, descriptor)
        os.close(saved)
