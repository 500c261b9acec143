"""The options that kernels are compiled with. A change to this file compiles them all again.

What uses numba's internals here only saves time, and is left out where numba lacks them.
"""

from contextlib import suppress
from importlib import import_module
from typing import Any


def internal(module: str, name: str) -> Any:
    """Something that numba does not promise to keep, or None if it is gone."""
    try:
        return getattr(import_module(module), name, None)
    except ImportError:
        return None


def _known(**options: Any) -> dict[str, Any]:
    accepted = internal("numba.core.cpu", "CPUTargetOptions")
    return {name: value for name, value in options.items() if hasattr(accepted, name)}


def _has(owner: Any, *names: str) -> bool:
    return all(hasattr(owner, name) for name in names)


_COMPILER = internal("numba.core.compiler", "Compiler")
_CODEGEN = internal("numba.core.codegen", "JITCPUCodegen")
_LIBRARY = internal("numba.core.codegen", "JITCodeLibrary")


def _quick_pipelines() -> tuple[dict[str, Any], dict[str, Any]]:
    """For kernels and for helpers, the `pipeline_class` option that runs LLVM once per kernel.

    numba optimises every function three times, to find reference counts to remove, and makes
    machine code for each helper although only its inlined copies ever run.
    """
    if not (
        _has(_COMPILER, "define_pipelines")
        and _has(_CODEGEN, "_add_module", "set_env", "_module_pass_manager")
        and _has(_LIBRARY, "_optimize_functions", "_optimize_final_module", "enable_object_caching")
    ):
        return {}, {}

    class KernelLibrary(_LIBRARY):  # type: ignore[misc,valid-type]
        def _optimize_functions(self, module: Any) -> None:
            pass

        def _optimize_final_module(self) -> None:
            try:
                passes, builder = self.codegen._module_pass_manager()
                passes.run(self._final_module, builder)
            except (AttributeError, TypeError):  # in older releases, the passes come alone
                super()._optimize_final_module()

    class HelperLibrary(KernelLibrary):
        def _optimize_final_module(self) -> None:
            pass

    class WithoutMachineCode:
        def __init__(self, codegen: Any) -> None:
            self._wrapped = codegen

        def __getattr__(self, name: str) -> Any:
            return getattr(self._wrapped, name)

        def _add_module(self, module: Any) -> None:
            pass

        def set_env(self, name: str, environment: Any) -> None:
            pass

    class KernelCompiler(_COMPILER):  # type: ignore[misc,valid-type]
        def new_library(self, codegen: Any, name: str) -> Any:
            return KernelLibrary(codegen, name)

        def define_pipelines(self) -> Any:
            with suppress(AttributeError, TypeError):
                codegen = self.state.targetctx.codegen()
                library = self.new_library(codegen, self.state.func_id.func_qualname)
                library.enable_object_caching()
                self.state.library = library
            return super().define_pipelines()

    class HelperCompiler(KernelCompiler):
        def new_library(self, codegen: Any, name: str) -> Any:
            return HelperLibrary(WithoutMachineCode(codegen), name)

    return {"pipeline_class": KernelCompiler}, {"pipeline_class": HelperCompiler}


_FOR_KERNELS, _FOR_HELPERS = _quick_pipelines()
_SHARED = {"nogil": True, "error_model": "numpy", **_known(_nrt=False, no_cfunc_wrapper=True)}
KERNEL_OPTIONS = {**_SHARED, **_FOR_KERNELS}
HELPER_OPTIONS = {**_SHARED, **_FOR_HELPERS, **_known(forceinline=True, no_cpython_wrapper=True)}
