"""The parts of an explanation. All are plain data, and every score is in nats."""

from dataclasses import dataclass

FEATURES = "features"  # the layer's part of a score


@dataclass(frozen=True)
class Rival:
    """A label, an arc or a phrase that a word could have had, or did."""

    name: str
    probability: float  # the decoder's posterior, which is 0 if this was pruned
    unpruned: float  # a label's under the HMM, an arc's under the layer, a phrase's under the PCFG
    seen: int | None = None  # how often training had the word with this label


@dataclass(frozen=True)
class Step:
    """One context of a back-off: `probability` is `own` + `backoff` * that of the next shorter."""

    context: tuple[str, ...]  # the newest symbol first
    # How often training had the outcome here, and the context at all. Both are None in a model that
    # keeps no counts, and the first also where the outcome was never seen or was pruned.
    count: int | None
    total: int | None
    own: float
    backoff: float
    probability: float


@dataclass(frozen=True)
class Backoff:
    """How the HPYP came to the probability of one outcome."""

    outcome: str
    matched: int  # the length of the longest context that has predictions
    steps: list[Step]  # from that context to the shortest
    base: float  # the probability under the base measure


@dataclass(frozen=True)
class Feature:
    """What one feature of the layer adds to the choice's lead over its rival."""

    about: str
    description: str
    weight: float
    side: str  # which of the two analyses has it: "choice", "rival" or "both"
    is_direct: bool  # false for a feature of another word's arc, which this choice changes


@dataclass(frozen=True)
class Contrast:
    """The chosen analysis beside the best one that has a word's nearest rival."""

    rival: str
    changes: list[str]  # what else is different in that analysis
    parts: dict[str, float]  # they add up to the choice's lead
    features: list[Feature]  # the strongest first; they add up to parts["features"]


@dataclass(frozen=True)
class Decision:
    """The reasons for a word's label, or for its head or phrase."""

    choice: str
    rivals: list[Rival]  # the choice first, and then the likeliest
    backoffs: list[Backoff]
    contrast: Contrast | None  # None if there was no rival
    expansions: int | None  # of this word's nodes, under A*


@dataclass(frozen=True)
class Word:
    i: int  # as in `token.i`, and so is `head`
    text: str
    tag: str
    morph: str
    tag_prob: float
    head: int | None
    dep: str
    head_prob: float | None
    notes: list[str]  # from presets, dictionary, lexicon and repairs
    label: Decision | None = None  # None for markup, which no model sees
    attachment: Decision | None = None


@dataclass(frozen=True)
class Search:
    """How one decoder's run went."""

    of: str  # "tags", "arcs" or "phrases"
    decoder: str
    parts: dict[str, float]  # they add up to the decoder's score for the analysis
    expansions: int | None  # under A*
    fewest_expansions: int | None  # those of a search that never turned back
    acceptance: float | None  # under MCMC, after burn-in


@dataclass(frozen=True)
class Sentence:
    text: str
    words: list[Word]  # without whitespace
    phrases: list[tuple[str, int, int]]  # a phrase parser's, each with its span of `words`
    searches: list[Search]
