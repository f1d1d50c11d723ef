"""Compiles kernels into the cache ahead of their use, in several processes."""

import contextlib
import pkgutil
import warnings
from collections.abc import Iterator
from importlib import import_module
from multiprocessing.connection import wait
from typing import Any

import bmst_stream.kernels
from bmst_stream.children import Child
from bmst_stream.errors import BmstError
from bmst_stream.kernels.runtime.cache import NotKeptWarning
from bmst_stream.kernels.runtime.jit import Kernel

_ANALYSIS = "bmst_stream.kernels.analysis"


def every_kernel() -> list[str]:
    """As module:name. Those of the analysis come last: no radio waits for them, and they are quick."""
    names = []
    for module in pkgutil.walk_packages(bmst_stream.kernels.__path__, "bmst_stream.kernels."):
        for name, value in vars(import_module(module.name)).items():
            if isinstance(value, Kernel) and value.__module__ == module.name:
                names.append(f"{module.name}:{name}")
    return sorted(names, key=lambda name: name.startswith(_ANALYSIS))


def compile_ahead(names: list[str], jobs: int) -> Iterator[bool]:
    """Yields once for each kernel, when it is in the cache: True if it had to be compiled."""
    waiting = names[::-1]
    with contextlib.ExitStack() as stack:
        idle = [stack.enter_context(contextlib.closing(Child("the compiler", _Compiler()))) for _ in names[:jobs]]
        busy: list[Any] = []
        while waiting or busy:
            while waiting and idle:
                busy.append(idle.pop())
                busy[-1].ask("compile", waiting.pop())
            for child in [child for child in wait(busy) if isinstance(child, Child)]:
                yield child.answer()
                busy.remove(child)
                idle.append(child)


class _Compiler:
    """Works in a child process, where a kernel that cannot be kept is of no use."""

    def compile(self, name: str) -> bool:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("error", NotKeptWarning)
            try:
                return not pkgutil.resolve_name(name).compiled.stats.cache_hits
            except NotKeptWarning as warning:
                raise BmstError(str(warning)) from None

    def close(self) -> None:
        pass
