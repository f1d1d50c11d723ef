from tests.cli.running import cli, folder, start  # noqa: F401
