"""The decorators that every kernel is compiled with."""

import contextlib
import gc
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numba
from numba.core import event
from numba.core.caching import FunctionCache

from bmst_stream.kernels.runtime.cache import cache_folder

# Without numba's runtime there is no reference counting in the loops, and no allocation either.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_HELPER_OPTIONS = {**_OPTIONS, "no_cpython_wrapper": True}


class _ForgivingCache(FunctionCache):
    """A damaged cache or a full disk costs a compilation, never the run."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # The public method first loads all of numba's library, which takes 0.4 s and no cached kernel needs.
            return self._load_overload(signature, context)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(signature, result)
        gc.collect()  # a compilation leaves tens of megabytes in cycles, which the next one can use


def kernel(function: Callable[..., Any]) -> Any:
    """An entry point from Python: cached on disk, and run without the GIL.

    Call each with one signature only. Processes that cache different signatures of one function
    at the same moment can give them the same file name.
    """
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    if (folder := cache_folder()) is not None:
        users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            with contextlib.suppress(OSError, RuntimeError):
                compiled._cache = _ForgivingCache(function)
        finally:
            numba.config.CACHE_DIR = users_folder
    return compiled


class Direct:
    """A kernel of ints and bools that runs for every layer. `call` skips numba's look at the arguments' types."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._kernel = kernel(function)
        hints = [hint for name, hint in function.__annotations__.items() if name != "return"]
        self._signature = tuple({int: numba.int64, bool: numba.boolean}[hint] for hint in hints)

    @cached_property
    def call(self) -> Callable[..., Any]:
        return self._kernel.compile(self._signature)


def expand(function: Callable[..., Any]) -> Any:
    """A helper that only calls large routines. numba would optimise those again for each caller that it compiles."""
    return numba.njit(inline="always", **_OPTIONS)(function)


def inline(function: Callable[..., Any]) -> Any:
    """A helper that LLVM inlines into the kernels that call it."""
    return numba.njit(forceinline=True, **_HELPER_OPTIONS)(function)


def routine(function: Callable[..., Any]) -> Any:
    """A larger helper, which stays a call."""
    return numba.njit(**_HELPER_OPTIONS)(function)


def announce_compiling(callback: Callable[[], None]) -> None:
    """Call back once, when a kernel is missing from the cache and must be compiled."""
    pending = [callback]

    class Listener(event.Listener):
        def on_start(self, _: event.Event) -> None:
            while pending:
                pending.pop()()

        def on_end(self, _: event.Event) -> None:
            pass

    event.register("numba:compile", Listener())
