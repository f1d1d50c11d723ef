"""Every name that the kernels take from outside numba's documented interface.

A new numba may drop any of them. Without one that compiling needs, the user gets an error that names it.
Those that only keep compiled kernels are watched in `cache`, and cost a warning.
"""

from importlib import import_module
from typing import Any

import numba

from bmst_stream.errors import BmstError

TESTED_NUMBA = "0.68"


def lacking(name: str) -> str:
    return f"numba {numba.__version__} has no {name}; numba {TESTED_NUMBA} is known to work"


def _find(module: str, path: str) -> Any:
    try:
        found = import_module(module)
        for name in path.split("."):
            found = getattr(found, name)
    except (ImportError, AttributeError):
        raise BmstError(f"the kernels cannot be compiled: {lacking(f'{module}.{path}')}") from None
    return found


AbstractTemplate = _find("numba.core.typing.templates", "AbstractTemplate")
AttributeTemplate = _find("numba.core.typing.templates", "AttributeTemplate")
infer_getattr = _find("numba.core.typing.templates", "infer_getattr")
infer_global = _find("numba.core.typing.templates", "infer_global")
lower_getattr_generic = _find("numba.extending", "lower_getattr_generic")
lower_setattr_generic = _find("numba.extending", "lower_setattr_generic")
declare_function = _find("numba.core.cgutils", "get_or_insert_function")
on_stack = _find("numba.core.cgutils", "alloca_once_value")
for_range = _find("numba.core.cgutils", "for_range")
FunctionCache = _find("numba.core.caching", "FunctionCache")
Compiler = _find("numba.core.compiler", "Compiler")
Library = _find("numba.core.codegen", "JITCodeLibrary")
for _step in ("_optimize_functions", "finalize", "_finalize_final_module", "_get_module_for_linking"):
    _find("numba.core.codegen", f"JITCodeLibrary.{_step}")
_codegen = _find("numba.core.registry", "cpu_target.target_context.codegen")
_find("numba.core.codegen", "JITCPUCodegen.magic_tuple")

for _option in ("_nrt", "no_cfunc_wrapper", "no_cpython_wrapper", "forceinline"):
    _find("numba.core.cpu", f"CPUTargetOptions.{_option}")
# Without numba's runtime there is no reference counting in the loops, and no allocation either.
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
HELPER_OPTIONS = {**OPTIONS, "no_cpython_wrapper": True}


def target() -> tuple[str, str, str]:
    """LLVM's triple, CPU name and features, which NUMBA_CPU_NAME and NUMBA_CPU_FEATURES may narrow."""
    return _codegen().magic_tuple()
