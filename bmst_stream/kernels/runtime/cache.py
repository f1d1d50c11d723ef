"""Where compiled kernels are kept.

numba checks only the file that defines a cached function, and raises where it cannot write. So each
version of the kernels gets a folder of its own, named for all their sources, in the first place that works.
"""

import contextlib
import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numba
import numpy as np
from numba.core.registry import cpu_target

_SOURCES = Path(__file__).parents[1]


def cpu_features() -> frozenset[str]:
    """The features that numba compiles for, which NUMBA_CPU_NAME and NUMBA_CPU_FEATURES may narrow."""
    _, _, features = cpu_target.target_context.codegen().magic_tuple()
    return frozenset(feature[1:] for feature in features.split(",") if feature.startswith("+"))


def cpu_name() -> str:
    return str(cpu_target.target_context.codegen().magic_tuple()[1])


@cache
def cache_folder() -> Path | None:
    """A writable folder for this version of the kernels, or None if there is none."""
    digest = hashlib.sha256(repr((sys.version, numba.__version__, np.__version__, cpu_name())).encode())
    digest.update(" ".join(sorted(cpu_features())).encode())
    for source in sorted(_SOURCES.rglob("*.py")):
        digest.update(source.read_bytes())
    for root in _roots():
        with contextlib.suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached code gets run, so a folder that someone else could have filled will not do.
            status = root.stat()
            if hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022):
                continue
            folder = root / digest.hexdigest()[:16]
            folder.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _roots() -> Iterator[Path]:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        if os.environ.get(variable):
            yield Path(os.environ[variable]) / "bmst-stream"
    with contextlib.suppress(RuntimeError):
        if Path.home().is_dir():
            yield Path.home() / ".cache" / "bmst-stream"
    with contextlib.suppress(OSError):
        yield Path(tempfile.gettempdir()) / f"bmst-stream-cache-{os.getuid() if hasattr(os, 'getuid') else 'user'}"
