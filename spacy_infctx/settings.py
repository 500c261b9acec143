"""What a user can choose, at training time and at run time. Imports no numba."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from spacy_infctx.errors import InfctxError, NewerModelError

Progress = Callable[[str, int, int], None]  # the stage, and how many of how many steps are done

_CHOICES = {
    "seating": ("gibbs", "minimal"),
    "context": ("rules", "labels"),
    "recipe": ("infctx", "paper"),
    "candidates": ("forest", "random", "model", "gold"),
    "decoder": ("marginal", "astar", "mcmc", "pcfg"),
    "effort": ("normal", "fast"),
    "heuristic": ("local", "full"),
    "proposal": ("context", "pcfg"),
}
_RANGES = {
    "max_context": (1, 10**9),
    "gibbs_samples": (1, 100),
    "seed": (0, 2**63 - 1),
    "beam": (1, 10**5),
    "samples": (1, 10**7),
    "n_threads": (1, 1024),
}


def _check(settings: Any) -> None:
    for field in fields(settings):
        name, value = field.name, getattr(settings, field.name)
        if name in _CHOICES:
            valid, wanted = value in _CHOICES[name], "one of " + ", ".join(_CHOICES[name])
        elif name in _RANGES:
            low, high = _RANGES[name]
            valid = type(value) is int and low <= value <= high
            wanted = f"a whole number from {low} to {high:,}"
            if field.default is None:
                valid, wanted = valid or value is None, f"null or {wanted}"
        else:
            valid, wanted = type(value) is bool, "true or false"
        if not valid:
            raise InfctxError(f"The setting '{name}' is {value!r}. It must be {wanted}.")


@dataclass(frozen=True)
class Training:
    """Settings that are fixed once a model is trained."""

    seating: str = "gibbs"
    max_context: int | None = None
    context: str = "rules"  # the parser's alone
    recipe: str = "infctx"  # "paper": twin tags, signatures, no previous-word contexts
    rescore: bool = True
    candidates: str = "forest"  # what the rescorer is trained on
    gibbs_samples: int = 1  # seatings that the language model averages over
    seed: int = 0
    morphology: bool = True
    dependencies: bool = False  # the parser's alone

    def __post_init__(self) -> None:
        _check(self)

    @classmethod
    def from_fields(cls, saved: Mapping[str, Any]) -> "Training":
        """Settings that a later release has added are passed over."""
        try:
            return cls(**{f.name: saved[f.name] for f in fields(cls) if f.name in saved})
        except InfctxError as error:
            raise NewerModelError(f"a setting ({error})") from None


@dataclass(frozen=True)
class Decoding:
    """Settings that can change whenever a model is loaded."""

    decoder: str = "marginal"
    heuristic: str = "local"
    proposal: str = "context"  # the source of astar's heuristic and mcmc's proposal
    beam: int = 256
    samples: int = 100
    rescore: bool = True
    n_threads: int = 1
    seed: int = 0
    effort: str = "normal"  # the parser's alone: "fast" prunes harder

    def __post_init__(self) -> None:
        _check(self)
