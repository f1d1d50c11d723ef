"""Compiles a helper only as far as LLVM's IR.

numba would optimise each helper and make machine code of it, and then do both again in every function that calls it,
directly or not. Only the kernel's machine code ever runs, so only the kernel needs either.
"""

from typing import Any

import llvmlite.binding

from bmst_stream.kernels.runtime.internals import Compiler, Library


class _Draft(Library):  # type: ignore[misc, valid-type]
    """A helper's IR, for its callers to link in."""

    _final_module: Any

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        # numba goes on to write to the helper's common variables, so those alone are given memory.
        draft = self._final_module
        variables = [str(variable) for variable in draft.global_variables if variable.linkage.name == "common"]
        self._final_module = llvmlite.binding.parse_assembly("\n".join(variables))
        super()._finalize_final_module()
        self._final_module = draft


class DraftCompiler(Compiler):  # type: ignore[misc, valid-type]
    """numba's own pipeline, which ends in a draft."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Draft(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
