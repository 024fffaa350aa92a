"""Numba's compiler, without the work that kernels do not need.

This leans on private parts of Numba. If one is missing the import fails, and `jit.py` compiles in the public way.
"""

from operator import attrgetter
from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.cpu import CPUTargetOptions
from numba.core.targetconfig import ConfigStack

attrgetter("_optimize_functions", "_optimize_final_module", "_finalize_final_module", "_finalized")(JITCodeLibrary)
attrgetter("_finalize_dynamic_globals", "codegen")(JITCodeLibrary)
attrgetter("_nrt")(CPUTargetOptions)
attrgetter("top")(ConfigStack)

_OWN_HELPERS: dict[Any, Any] = {}
_IDLE_PASSES = {"inline_closure_likes", "nopython_rewrites"}  # kernels have no closures and no array expressions


class _Piece(JITCodeLibrary):
    """Code that is only ever linked into a kernel, which optimises it and makes its machine code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self.finalize()
        return 0

    @property
    def codegen(self) -> Any:
        """With no machine code there is no place for the address of a Python environment, and no use for one."""
        return SimpleNamespace(set_env=lambda name, environment: None) if self._finalized else super().codegen


class _Compiler(Compiler):
    def define_pipelines(self) -> Any:
        state = self.state
        # Numba compiles helpers such as `x ** n` once, under their first user's fastmath. Ours are kept apart.
        state.targetctx.cached_internal_func = _OWN_HELPERS
        if state.flags.no_cpython_wrapper and state.flags.no_cfunc_wrapper:
            state.library = _Piece(state.targetctx.codegen(), state.func_id.func_qualname)
        # A callee is compiled again for each set of flags that its callers have, so all show it the same.
        shown = ConfigStack().top()
        shown.forceinline = shown.no_cpython_wrapper = shown.no_cfunc_wrapper = True
        shown.release_gil = False
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.passes = [step for step in pipeline.passes if step[0].name() not in _IDLE_PASSES]
            pipeline.finalize()
        return pipelines


# No heap (`_nrt`): counting an array's references takes a locked instruction, which stalls the processor.
OPTIONS = {"_nrt": False, "pipeline_class": _Compiler}
