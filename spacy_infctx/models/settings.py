"""What a user can choose, at training time and at run time. Imports no numba."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Training:
    """Settings that are fixed once a model is trained."""

    seating: str = "gibbs"  # or "minimal"
    max_context: int | None = None
    context: str = "rules"  # or "labels"; the parser's alone
    recipe: str = "infctx"  # or "paper": twin tags, signatures, no previous-word contexts
    rescore: bool = True
    candidates: str = "forest"  # or "random", "model", "gold": what the rescorer is trained on
    gibbs_samples: int = 1  # seatings that the language model averages over
    seed: int = 0


@dataclass(frozen=True)
class Decoding:
    """Settings that can change whenever a model is loaded."""

    decoder: str = "marginal"  # or "astar", "mcmc", "pcfg"
    heuristic: str = "local"  # or "full"
    proposal: str = "context"  # or "pcfg": what guides astar and proposes for mcmc
    beam: int = 256
    samples: int = 100
    rescore: bool = True
    n_threads: int = 1
    seed: int = 0
