"""The source tree stays easy to find one's way in."""

import subprocess
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
MOST_FILES = 16


def test_no_folder_is_crowded():
    if not (ROOT / ".git").exists():
        pytest.skip("only git can tell the project's files from those that were built")
    command = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    listed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout.split("\0")
    counts = Counter(str(Path(name).parent) for name in listed if (ROOT / name).is_file())
    assert "bmst_stream" in counts
    assert {folder: count for folder, count in counts.items() if count > MOST_FILES} == {}
