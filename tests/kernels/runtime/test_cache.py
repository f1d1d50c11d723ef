"""The compile cache, in real processes, on a copy of the package."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import bmst_stream

PROGRAM = """
from bmst_stream.kernels.runtime.jit import announce_compiling
announce_compiling(lambda: print("compiling", end=" "))
from bmst_stream import Channel
print(Channel(1, 0.5, seed=1).process([1] * 64)[0])
"""


class Install:
    def __init__(self, root):
        self.root, self.package = root, root / "site" / "bmst_stream"
        shutil.copytree(Path(bmst_stream.__file__).parent, self.package, ignore=shutil.ignore_patterns("__pycache__"))
        (root / "tmp").mkdir()
        unset = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")
        self.environment = {name: value for name, value in os.environ.items() if name not in unset}
        self.environment.update(HOME=str(root / "no-such-home"), TMPDIR=str(root / "tmp"))
        # Root may write anywhere, so a file stands where Python and numba would make their folders.
        for folder in [path for path in self.package.rglob("*") if path.is_dir()]:
            (folder / "__pycache__").touch()

    def start(self):
        command = [sys.executable, "-W", "error", "-c", PROGRAM]
        return subprocess.Popen(
            command, cwd=self.package.parent, env=self.environment, stdout=subprocess.PIPE, text=True
        )

    def run(self, process=None):
        process = process or self.start()
        words = process.communicate(timeout=120)[0].split()
        assert process.returncode == 0
        return "compiling" in words, words[-1]


@pytest.fixture
def install(tmp_path):
    return Install(tmp_path)


def test_it_survives_no_home_a_crowd_damage_and_an_upgrade(install):
    crowd = [install.run(process) for process in [install.start() for _ in range(3)]]
    value = crowd[0][1]
    assert any(compiled for compiled, _ in crowd)
    assert {other for _, other in crowd} == {value}
    assert install.run() == (False, value)
    assert not (install.root / "no-such-home").exists()

    for cached in (install.root / "tmp").rglob("*.nb?"):
        cached.write_bytes(cached.read_bytes()[:50])
    assert install.run() == (True, value)
    assert install.run() == (False, value)

    # Not the file that defines the kernel: numba alone would miss this.
    helper = install.package / "kernels" / "simd" / "elementary.py"
    helper.write_text(helper.read_text().replace("_LN2 = math.log(2)", "_LN2 = math.log(3)"))
    helper.write_text(
        helper.read_text().replace("-1 / 6", "-1 / 2").replace("-1 / 2 + square * (1 / 24", "square * (1")
    )
    compiled, changed = install.run()
    assert compiled
    assert changed != value


def test_a_folder_that_others_can_write_is_not_used(install):
    shared = install.root / "tmp" / f"bmst-stream-cache-{os.getuid()}"
    shared.mkdir()
    shared.chmod(0o777)
    assert install.run()[0]
    assert not list(shared.iterdir())
