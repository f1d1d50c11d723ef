"""The decorators that every kernel is compiled with."""

from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any, get_type_hints

import numba
from numba.core import event

from bmst_stream.kernels.runtime.cache import keep_on_disk
from bmst_stream.kernels.runtime.drafts import DraftCompiler
from bmst_stream.kernels.runtime.internals import HELPER_OPTIONS, OPTIONS
from bmst_stream.kernels.runtime.kinds import numba_type


class Kernel:
    """An entry point from Python: cached on disk, and run without the GIL.

    Its annotations are its one signature, so it can be compiled before any data exists. Other arrays are refused.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        hints = get_type_hints(function, include_extras=True)
        arguments = function.__code__.co_varnames[: function.__code__.co_argcount]
        self.signature = tuple(numba_type(hints.get(name)) for name in arguments)
        self._function = function

    @cached_property
    def compiled(self) -> Any:
        """numba's dispatcher, with the kernel loaded from the cache or else compiled."""
        dispatcher = numba.njit(nogil=True, **OPTIONS)(self._function)
        keep_on_disk(dispatcher)
        dispatcher.compile(self.signature)
        dispatcher.disable_compile()
        return dispatcher

    def __call__(self, *arguments: Any) -> Any:
        return self.compiled(*arguments)


class Direct(Kernel):
    """A kernel of numbers alone that runs for every layer. `call` skips numba's look at the arguments' types."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        if not all(isinstance(kind, numba.types.Number | numba.types.Boolean) for kind in self.signature):
            raise TypeError(f"{function.__name__} takes an array, which only @kernel checks")

    @cached_property
    def call(self) -> Callable[..., Any]:
        return self.compiled.get_overload(self.signature)


kernel = Kernel


def inline(function: Callable[..., Any]) -> Any:
    """A helper that LLVM inlines into the kernels that call it."""
    return numba.njit(forceinline=True, pipeline_class=DraftCompiler, **HELPER_OPTIONS)(function)


def routine(function: Callable[..., Any]) -> Any:
    """A larger helper, which may stay a call."""
    return numba.njit(pipeline_class=DraftCompiler, **HELPER_OPTIONS)(function)


class _Announcer(event.Listener):
    """Makes the call that is pending when numba starts to compile."""

    pending: Callable[[], None] | None = None

    def on_start(self, _: event.Event) -> None:
        callback, self.pending = self.pending, None
        if callback:
            callback()

    def on_end(self, _: event.Event) -> None:
        pass


_announcer = _Announcer()
event.register("numba:compile", _announcer)


def announce_compiling(callback: Callable[[], None]) -> None:
    """Call back once, when a kernel is missing from the cache and must be compiled. Only the latest callback counts."""
    _announcer.pending = callback
