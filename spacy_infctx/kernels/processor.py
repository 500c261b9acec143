"""Which processors kernels are compiled for: all those of one level, whatever their model."""

from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numba
from llvmlite import binding

_CONFIG: Any = numba.config
# By architecture: LLVM's name for each level, lowest first, and the features that it adds.
_LEVELS = {
    "x86_64": {
        "x86-64": "",
        "x86-64-v2": "cx16 popcnt sahf sse3 ssse3 sse4.1 sse4.2",
        "x86-64-v3": "avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave",
        "x86-64-v4": "avx512f avx512bw avx512cd avx512dq avx512vl",
    },
    "aarch64": {"generic": ""},  # ARMv8-A, which has NEON
    "arm64": {"generic": ""},
}


class Target(NamedTuple):
    """A processor as LLVM names it, and any features that it has or lacks beside that name's."""

    name: str
    features: str = ""

    def variables(self) -> dict[str, str]:
        """The environment in which another process uses only code for this target."""
        return {"NUMBA_CPU_NAME": self.name, "NUMBA_CPU_FEATURES": self.features}


# Few processors stop at this level, and they lose little by running the code of the one below.
_RARE = Target("x86-64-v2")


def is_chosen() -> bool:
    """Whether the user has told numba what to compile for."""
    return _CONFIG.CPU_NAME is not None or _CONFIG.CPU_FEATURES is not None


def targets() -> list[Target]:
    """Those whose code this process uses, best first. It compiles for the first."""
    return [numbas_target()] if is_chosen() else [*_levels(), numbas_target()]


def numbas_target() -> Target:
    """What numba compiles for by itself: this very model, unless the user has named another."""
    _, name, features = _host()
    return Target(
        name if _CONFIG.CPU_NAME is None else _CONFIG.CPU_NAME,
        features if _CONFIG.CPU_FEATURES is None else _CONFIG.CPU_FEATURES,
    )


def portable_targets() -> list[Target]:
    """What to compile for other machines: this one's level, and those below it, lowest first."""
    own, *lower = _levels() or [Target(*_host()[1:])]
    return [*(level for level in reversed(lower) if level != _RARE), own]


def _levels() -> list[Target]:
    """The levels that this processor reaches, highest first."""
    architecture, _, features = _host()
    present = {each[1:] for each in features.split(",") if each.startswith("+")}
    reached: list[Target] = []
    for name, needed in _LEVELS.get(architecture, {}).items():
        if not present.issuperset(needed.split()) or ("avx" in needed and not _CONFIG.ENABLE_AVX):
            break
        reached.insert(0, Target(name))
    return reached


@cache
def _host() -> tuple[str, str, str]:
    """This machine's architecture, processor and features."""
    features = ""
    with suppress(RuntimeError):  # LLVM cannot list them on every system
        features = binding.get_host_cpu_features().flatten()
    return binding.get_process_triple().partition("-")[0], binding.get_host_cpu_name(), features
