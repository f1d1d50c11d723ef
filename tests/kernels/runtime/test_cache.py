"""The compile cache, in real processes, on a copy of the package."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import bmst_stream
from bmst_stream.kernels.runtime.cache import sources_digest

PROGRAM = """
import warnings
warnings.showwarning = lambda message, *_: print(message)
from bmst_stream.kernels.runtime.jit import announce_compiling
announce_compiling(lambda: print("COMPILING"))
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
        command = [sys.executable, "-c", PROGRAM]
        return subprocess.Popen(
            command, cwd=self.package.parent, env=self.environment, stdout=subprocess.PIPE, text=True
        )

    def run(self, process=None):
        process = process or self.start()
        self.said = process.communicate(timeout=120)[0]
        words = self.said.split()
        assert process.returncode == 0
        return "COMPILING" in words, words[-1]


@pytest.fixture
def install(tmp_path):
    return Install(tmp_path)


def test_it_survives_no_home_a_crowd_damage_and_an_upgrade(install):
    crowd = [install.run(process) for process in [install.start() for _ in range(3)]]
    value = crowd[0][1]
    assert any(compiled for compiled, _ in crowd)
    assert {other for _, other in crowd} == {value}
    assert install.run() == (False, value)
    assert install.said.split() == [value]
    assert not (install.root / "no-such-home").exists()

    for cached in (install.root / "tmp").rglob("*.nb?"):
        cached.write_bytes(cached.read_bytes()[:50])
    assert install.run() == (True, value)
    assert "could not be read" in install.said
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
    assert "every start will compile" in install.said
    assert not list(shared.iterdir())


def test_every_file_of_every_folder_of_kernels_names_the_cache(install):
    root = install.package / "kernels"
    digests = [sources_digest(root)]
    assert digests[0] == sources_digest()
    for folder, _, names in os.walk(root):
        for name in set(names) - {"__pycache__"}:
            with open(Path(folder, name), "a") as source:
                source.write("#")
            digests.append(sources_digest(root))
    assert len(set(digests)) == len(digests) > 30
