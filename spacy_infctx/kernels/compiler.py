"""The options that kernels are compiled with. A change to this file compiles them all again.

What uses numba's internals here saves time, or makes code for the processor's level in place of its
model. It is left out where numba lacks them.
"""

from collections import Counter
from contextlib import suppress
from functools import cache
from importlib import import_module
from itertools import chain
from typing import Any
from weakref import WeakSet

import numba
from llvmlite import binding

from spacy_infctx.kernels.processor import Target, targets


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
# For closures and for expressions over whole arrays, neither of which a kernel has.
_IDLE_PASSES = {"InlineClosureLikes", "NopythonRewrites"}

optimised: WeakSet[Any] = WeakSet()  # the libraries of kernels, whether compiled or loaded


@cache
def _machine(codegen: Any, target: Target) -> Any:
    """numba's code generator, but for `target`. Its own is shared with other packages."""
    options = {"opt": vars(numba.config)["OPT"]}
    codegen._customize_tm_options(options)
    options |= {"cpu": target.name, "features": target.features}
    return binding.Target.from_triple(binding.get_process_triple()).create_target_machine(**options)


def _optimise(module: Any, machine: Any) -> None:
    """LLVM's usual passes. Unrolling would slow compiling, and our loops are short."""
    tuning = binding.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_vectorization, tuning.loop_unrolling, tuning.loop_interleaving = True, False, False
    builder = binding.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(module, builder)


def _lean_lowering() -> dict[str, Any]:
    """By the name of numba's pass, one that does without most variables on the stack.

    numba copies each to the stack and clears it after its last use, for the sake of reference
    counts. With a model's arrays in one tuple, undoing that is slow work for LLVM.
    """
    lower = internal("numba.core.lowering", "Lower")
    native = internal("numba.core.typed_passes", "NativeLowering")
    register = internal("numba.core.compiler_machinery", "register_pass")
    assign = internal("numba.core.ir", "Assign")
    if not (
        _has(lower, "_find_singly_assigned_variable", "delvar")
        and _has(native, "lowering_class")
        and register
        and assign
        and _known(_nrt=False)
    ):
        return {}

    class LeanLower(lower):  # type: ignore[misc,valid-type]
        def _find_singly_assigned_variable(self) -> None:
            """What only the first block assigns, and only once, can be used as it is anywhere."""
            super()._find_singly_assigned_variable()
            blocks = [block for _, block in sorted(self.blocks.items())]
            names = [[each.target.name for each in block.find_insts(assign)] for block in blocks]
            counts = Counter(chain.from_iterable(names))
            self._singly_assigned_vars |= {name for name in names[0] if counts[name] == 1}

        def delvar(self, name: str) -> None:
            pass

    @register(mutates_CFG=True, analysis_only=False)
    class LeanLowering(native):  # type: ignore[misc,valid-type]
        _name, lowering_class = "infctx_lowering", LeanLower

    return {native.__name__: LeanLowering}


def _quick_pipelines() -> tuple[dict[str, Any], dict[str, Any]]:
    """For kernels and for helpers, the `pipeline_class` option that optimises each kernel once.

    numba optimises every function three times, to find reference counts to remove, and again in
    each caller. It makes machine code for each helper although only its inlined copies ever run.
    """
    if not (
        _has(_COMPILER, "define_pipelines")
        and _has(_CODEGEN, "_add_module", "set_env", "_customize_tm_options")
        and _has(_LIBRARY, "_optimize_functions", "_optimize_final_module", "enable_object_caching")
        and _has(_LIBRARY, "add_linking_library", "_get_module_for_linking")
        and _has(_LIBRARY, "_finalize_final_module", "_set_compiled_object")
    ):
        return {}, {}
    replacements = _lean_lowering()

    class HelperLibrary(_LIBRARY):  # type: ignore[misc,valid-type]
        def __init__(self, codegen: Any, name: str) -> None:
            super().__init__(codegen, name)
            self.called: dict[Any, None] = {}  # kernels, which are linked in after optimising

        def add_linking_library(self, library: Any) -> None:
            if library in optimised:
                self.called[library] = None
            else:
                self.called |= getattr(library, "called", {})
                super().add_linking_library(library)

        def _optimize_functions(self, module: Any) -> None:
            pass

        def _optimize_final_module(self) -> None:
            pass

    class KernelLibrary(HelperLibrary):
        def __init__(self, codegen: Any, name: str) -> None:
            super().__init__(codegen, name)
            self.target = targets()[0]

        def _optimize_final_module(self) -> None:
            try:
                _optimise(self._final_module, _machine(self.codegen, self.target))
            except (AttributeError, TypeError):  # older releases have other pass managers
                _LIBRARY._optimize_final_module(self)
            for library in self.called:
                self._final_module.link_in(library._get_module_for_linking(), preserve=True)
            optimised.add(self)

        def _finalize_final_module(self) -> None:
            """Hand numba the machine code as if from a cache, so that it makes none of its own."""
            code = _machine(self.codegen, self.target).emit_object(self._final_module)
            self._set_compiled_object(code)
            super()._finalize_final_module()
            self._set_compiled_object(code)  # loading it used it up, and it is still to be saved
            self._disable_inspection = False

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
            pipelines = super().define_pipelines()
            with suppress(AttributeError, TypeError):
                for each in pipelines:
                    each.passes = [
                        (replacements.get(step.__name__, step), about)
                        for step, about in each.passes
                        if step.__name__ not in _IDLE_PASSES
                    ]
            return pipelines

    class HelperCompiler(KernelCompiler):
        def new_library(self, codegen: Any, name: str) -> Any:
            return HelperLibrary(WithoutMachineCode(codegen), name)

    return {"pipeline_class": KernelCompiler}, {"pipeline_class": HelperCompiler}


_FOR_KERNELS, _FOR_HELPERS = _quick_pipelines()
_SHARED = {"nogil": True, "error_model": "numpy", **_known(_nrt=False, no_cfunc_wrapper=True)}
KERNEL_OPTIONS = {**_SHARED, **_FOR_KERNELS}
HELPER_OPTIONS = {**_SHARED, **_FOR_HELPERS, **_known(forceinline=True, no_cpython_wrapper=True)}
