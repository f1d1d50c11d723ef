"""Where compiled kernels are kept.

numba checks only the file that defines a cached function, and raises where it cannot write. So each
version of the kernels gets a folder of its own, named for all their sources, in the first place that works.
"""

import contextlib
import gc
import hashlib
import os
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np

from bmst_stream.kernels.runtime.internals import FunctionCache, lacking, target

_SOURCES = Path(__file__).parents[1]
_SETTING_LOCK = threading.Lock()


class CacheWarning(UserWarning):
    """Compiled kernels cannot be kept as they should be, so every start is slow."""


class NotKeptWarning(CacheWarning):
    """Compiled kernels cannot be kept at all."""


def cpu_features() -> frozenset[str]:
    return frozenset(feature[1:] for feature in target()[2].split(",") if feature.startswith("+"))


def cpu_name() -> str:
    return target()[1]


def keep_on_disk(dispatcher: Any) -> None:
    """Give one of numba's dispatchers a cache in this version's folder, or warn that it has none."""
    folder = cache_folder()
    if folder is None:
        _warn_of_compiling("no cache folder is both private and writable; set NUMBA_CACHE_DIR to one")
        return
    try:
        dispatcher._cache = forgiving = _cache_in(folder, dispatcher.py_func)
        if dispatcher.stats.cache_path != forgiving.cache_path:
            _warn_of_compiling(lacking("Dispatcher._cache"))
    except (AttributeError, OSError, RuntimeError, TypeError) as error:
        _warn_of_compiling(f"numba {numba.__version__} could not open its cache: {error}")


def _cache_in(folder: Path, function: Any) -> "_ForgivingCache":
    # numba reads the folder from a global setting, which belongs to the user's own functions.
    with _SETTING_LOCK:
        users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            return _ForgivingCache(function)
        finally:
            numba.config.CACHE_DIR = users_folder


class _ForgivingCache(FunctionCache):  # type: ignore[misc, valid-type]
    """A damaged cache or a full disk costs a compilation, never the run."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        # The public method first loads all of numba's library, which takes 0.4 s and no cached kernel needs.
        load = getattr(self, "_load_overload", None)
        if load is None:
            _warn_once(f"starting is slower than it need be: {lacking('Cache._load_overload')}")
            load = super().load_overload
        try:
            return load(signature, context)
        except Exception as error:
            _warn_once(f"compiling again, because a cached kernel could not be read ({type(error).__name__})")
            with contextlib.suppress(AttributeError, OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            super().save_overload(signature, result)
        except OSError as error:
            _warn_of_compiling(f"{cache_folder()}: {error.strerror}")
        gc.collect()  # a compilation leaves tens of megabytes in cycles, which the next one can use


def _warn_of_compiling(cause: str) -> None:
    _warn_once(f"every start will compile the kernels again: {cause}", NotKeptWarning)


@cache
def _warn_once(text: str, kind: type[Warning] = CacheWarning) -> None:
    warnings.warn(text, kind, stacklevel=2)


def sources_digest(root: Path = _SOURCES) -> str:
    """Changes with any file of any folder of kernels."""
    digest = hashlib.sha256()
    for source in sorted(root.rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()


@cache
def cache_folder() -> Path | None:
    """A writable folder for this version of the kernels, or None if there is none."""
    versions = sys.version, numba.__version__, np.__version__, sources_digest()
    digest = hashlib.sha256(repr((versions, cpu_name(), sorted(cpu_features()))).encode())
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
