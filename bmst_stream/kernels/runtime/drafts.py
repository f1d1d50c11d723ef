"""Compiles a helper only as far as LLVM's IR.

numba would optimise each helper and make machine code of it, and then do both again in every function that calls it,
directly or not. Only the kernel's machine code ever runs, so only the kernel needs either.
"""

from typing import Any

import llvmlite.binding

from bmst_stream.kernels.runtime.internals import Compiler, Library


class _Draft(Library):  # type: ignore[misc, valid-type]
    """One helper's IR. It is joined with that of its callees only when a kernel links it in."""

    _final_module: Any

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def finalize(self) -> None:
        # numba goes on to write to the helper's common variables, so those alone are given memory.
        self._own_module = self._final_module
        variables = [str(each) for each in self._own_module.global_variables if each.linkage.name == "common"]
        self._final_module = llvmlite.binding.parse_assembly("\n".join(variables))
        self._finalize_final_module()

    def _get_module_for_linking(self) -> Any:
        module, callees = self._own_module.clone(), list(dict.fromkeys(self._linking_libraries))
        for callee in callees:  # which grow as they are read
            if isinstance(callee, _Draft):
                callees += [each for each in dict.fromkeys(callee._linking_libraries) if each not in callees]
                module.link_in(callee._own_module, preserve=True)
        for callee in callees:  # these bring only what is called by now
            if not isinstance(callee, _Draft):
                module.link_in(callee._get_module_for_linking(), preserve=True)
        for function in module.functions:
            if not function.is_declaration and function.linkage.name == "external":
                function.linkage = "linkonce_odr"  # a kernel may meet it again through another helper
        return module


class DraftCompiler(Compiler):  # type: ignore[misc, valid-type]
    """numba's own pipeline, which ends in a draft."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Draft(self.state.targetctx.codegen(), function.__qualname__)
        # The records of how it was compiled would take tens of megabytes in all.
        return super().compile_extra(function)._replace(type_annotation=None, metadata={})
