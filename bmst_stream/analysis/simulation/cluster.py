"""Batches run on a dask.distributed cluster, which gives those of a lost worker to another."""

import time
import warnings
from typing import Any

from bmst_stream import __version__
from bmst_stream.analysis.simulation.counts import Counts
from bmst_stream.analysis.simulation.trials import run_batch
from bmst_stream.analysis.simulation.workers import Batch, Dispatcher
from bmst_stream.codes.checks import brief
from bmst_stream.errors import ParameterError, StreamError

_CONNECT_SECONDS = 5
_CENSUS_SECONDS = 2


class Cluster(Dispatcher):
    """The workers of the dask scheduler at `address`, however many there are at the moment."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise ParameterError("a scheduler needs dask.distributed: pip install distributed") from None
        host, _, port = address.rpartition("://")[2].rpartition(":")
        if not host or not port.isdecimal() or len(port) > 5 or not 0 < int(port) < 65536:
            raise ParameterError(f"a scheduler's address is written tcp://HOST:PORT, not {brief(address)}")
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            raise StreamError(f"no dask scheduler answers at {brief(address)}: {_cause(error)}") from None
        self._threads, self._counted = 1, -float("inf")

    def _count(self) -> int:
        if time.monotonic() - self._counted > _CENSUS_SECONDS:
            before, self._threads = self._threads, sum(self._guarded(self._client.nthreads).values())
            self._counted = time.monotonic()
            if before and not self._threads:
                warnings.warn("the scheduler has no workers; waiting for one", stacklevel=1)
        return max(self._threads, 1)

    def _submit(self, batch: Batch) -> Any:
        return self._guarded(self._client.submit, _run_if_same, __version__, batch, pure=False)

    def _wait(self, future: Any) -> Counts:
        while not future.done():
            self._count()
            time.sleep(0.002)
        return self._guarded(future.result)

    @staticmethod
    def _guarded(call: Any, *arguments: Any, **keywords: Any) -> Any:
        try:
            return call(*arguments, **keywords)
        except Exception as error:
            raise StreamError(f"the cluster failed: {_cause(error)}") from None

    def close(self) -> None:
        self._client.close()


def _cause(error: Exception) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"


def _run_if_same(version: str, batch: Batch) -> Counts:
    if version != __version__:
        raise StreamError(f"a worker has bmst-stream {__version__}, not {version}, so its counts could differ")
    return run_batch(*batch)
