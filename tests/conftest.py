import os

from tests.support.peers import peer  # noqa: F401
from tests.support.running import cli, folder, start  # noqa: F401

# typer sets and deletes this as it parses, unless it is set already. Commands run in threads would race on that.
os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
