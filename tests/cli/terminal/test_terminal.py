import contextlib
import os
import pty
import select
from pathlib import Path

import pytest


@pytest.fixture
def terminal():
    """The path of a terminal, and a function that gives what it has been shown."""
    screen, device = pty.openpty()

    def shown():
        data = b""
        while select.select([screen], [], [], 0.2)[0]:
            data += os.read(screen, 1 << 16)
        return data

    yield os.ttyname(device), shown
    os.close(device)
    os.close(screen)


def test_binary_output_is_refused(cli, terminal):
    path, shown = terminal
    Path("escape").write_bytes(b"text with \x1b[2J an escape")
    cli("tx -i escape -o signal", 0)
    for line in ("tx --test-bits 8", "channel --ebn0 3 -i signal", "rx -i signal", "rx -i signal --output-format bits"):
        assert cli(f"{line} -o {path}").refused("binary data to a terminal")
    assert shown() == b""


def test_text_is_shown(cli, terminal):
    path, shown = terminal
    Path("text").write_text("grüß dich\n", encoding="utf-8")
    cli("tx -i text -o signal", 0)
    cli(f"rx -i signal -o {path}", 0)
    assert shown().decode() == "grüß dich\r\n"


@pytest.mark.parametrize("stage", ["channel --ebn0 1 -o out", "rx -o out", "ber"])
def test_only_tx_reads_a_terminal(cli, terminal, stage):
    assert cli(f"{stage} -i {terminal[0]}").refused("the input is a terminal")


def test_status_is_live_on_a_terminal(cli, terminal, monkeypatch):
    path, shown = terminal
    monkeypatch.setenv("TERM", "xterm")
    cli("tx --test-bits 1e6 -o signal", 0)
    cli("channel --ebn0 2 --seed 1 -i signal -o noisy", 0)
    with open(os.open(path, os.O_WRONLY | os.O_NOCTTY), "w") as screen, contextlib.redirect_stderr(screen):
        cli("rx -i noisy -o copy", 0)
    live, _, summary = shown().decode().rpartition("bmst-stream rx: ")
    assert "\x1b[3B" in live and "layers lost" in live
    assert all(word in summary for word in ("b/s", "Eb/N0", "lost", "delay"))
