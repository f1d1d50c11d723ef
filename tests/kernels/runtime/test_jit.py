"""Entry points, and what happens when numba drops a private name that they use."""

import ast
import errno
import runpy
import warnings
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core import caching, cgutils, codegen, cpu, dispatcher

import bmst_stream
from bmst_stream.errors import BmstError
from bmst_stream.kernels.runtime import cache, internals
from bmst_stream.kernels.runtime.jit import Direct, kernel, routine
from bmst_stream.kernels.runtime.kinds import Floats, ReadOnly

PACKAGE = Path(bmst_stream.__file__).parent


def double(value: int) -> int:
    return 2 * value


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)
    monkeypatch.setenv("NUMBA_CACHE_DIR", numba.config.CACHE_DIR or str(tmp_path))
    cache._warn_once.cache_clear()


def test_this_numba_keeps_a_kernel_in_our_folder_without_a_warning(tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        first, second = kernel(double), kernel(double)
        assert first(2) == second(2) == 4
    assert (len(first.compiled.stats.cache_hits), len(second.compiled.stats.cache_hits)) == (0, 1)
    assert list(tmp_path.rglob("*.nbc"))


def test_a_kernel_takes_only_the_arrays_that_it_declares():
    def first(values: ReadOnly[Floats]) -> float:
        return values[0]

    compiled, values = kernel(first), np.arange(1, 5, dtype=np.float32)
    assert compiled(values) == compiled(np.frombuffer(values.tobytes(), np.float32)) == 1
    for wrong in (values.astype(float), values[::2], values.reshape(2, 2)):
        with pytest.raises(TypeError):
            compiled(wrong)
    with pytest.raises(TypeError, match="only @kernel"):
        Direct(first)
    with pytest.raises(TypeError, match="a kernel takes"):
        kernel(lambda unannotated: 0)


def test_a_helper_becomes_machine_code_only_inside_its_kernel():
    helper = routine(double)

    def quadruple(value: int) -> int:
        return helper(helper(value))

    assert kernel(quadruple)(3) == 12
    (draft,) = helper.overloads.values()
    assert draft.library.get_pointer_to_function(draft.fndesc.mangled_name) == 0


def without_the_fast_load(monkeypatch):
    monkeypatch.delattr(caching.Cache, "_load_overload")
    monkeypatch.setattr(caching.Cache, "load_overload", lambda *_: None)


def with_another_fast_load(monkeypatch):
    monkeypatch.setattr(caching.Cache, "_load_overload", lambda self: None)


def without_the_attribute(monkeypatch):
    unused = property(lambda _: caching.NullCache(), lambda *_: None)
    monkeypatch.setattr(dispatcher.Dispatcher, "_cache", unused, raising=False)


def without_the_setting(monkeypatch):
    monkeypatch.delattr(numba.config, "CACHE_DIR")
    monkeypatch.setattr(numba.core.config, "reload_config", lambda: None)


def with_a_full_disk(monkeypatch):
    def save(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(caching.Cache, "save_overload", save)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (without_the_fast_load, "_load_overload"),
        (with_another_fast_load, "TypeError"),
        (without_the_attribute, "Dispatcher._cache"),
        (without_the_setting, "CACHE_DIR"),
        (with_a_full_disk, "No space"),
    ],
)
def test_a_cache_that_cannot_work_gives_a_warning_and_the_kernel_still_runs(monkeypatch, change, cause):
    change(monkeypatch)
    with pytest.warns(cache.CacheWarning, match=cause):
        assert kernel(double)(3) == 6


@pytest.mark.parametrize(
    ("owner", "name"),
    [
        (cgutils, "for_range"),
        (caching, "FunctionCache"),
        (cpu.CPUTargetOptions, "_nrt"),
        (codegen.JITCodeLibrary, "_get_module_for_linking"),
    ],
)
def test_a_name_that_compiling_needs_is_reported(monkeypatch, owner, name):
    holder = next(kind for kind in getattr(owner, "__mro__", [owner]) if name in vars(kind))
    monkeypatch.delattr(holder, name)
    with pytest.raises(BmstError, match=f"has no .*{name}"):
        runpy.run_path(internals.__file__)


def test_no_other_file_imports_from_inside_numba():
    documented = {"numba", "numba.extending", "numba.core.event"}
    for source in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(source.read_text())):
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("numba"):
                names = {f"{node.module}.{alias.name}" for alias in node.names}
                assert node.module in documented or names <= documented, source
