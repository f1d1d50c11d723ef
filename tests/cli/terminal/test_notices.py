import io
import os
import sys

import pytest

from bmst_stream.cli.terminal import notices


class Console(io.StringIO):
    def isatty(self):
        return True

    def fileno(self):
        return 2


def test_a_console_without_job_control_gets_plain_lines(monkeypatch):
    """As on Windows."""
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", Console())
    for name in ("tcgetpgrp", "getpgrp"):
        monkeypatch.delattr(os, name)
    notices.clear_rows()
    notices.say("a notice")
    assert sys.stderr.getvalue().endswith(": a notice\n") and "\x1b" not in sys.stderr.getvalue()


@pytest.mark.parametrize("foreground", [True, False])
def test_a_simulation_is_live_only_in_the_foreground(cli, monkeypatch, foreground):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("bmst_stream.cli.commands.simulate.table._TERMINAL_SECONDS", -1)
    monkeypatch.setattr(sys, "stderr", console := Console())
    monkeypatch.setattr(os, "tcgetpgrp", lambda _: os.getpgrp() + (not foreground))
    cli("simulate --bare --memory 0 --length 4 --ebn0 3 --bits 1k --jobs 1", 0)
    assert ("\x1b[1B" in console.getvalue()) == (".......... 0%" in console.getvalue()) == foreground
