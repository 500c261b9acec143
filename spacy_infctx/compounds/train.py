"""Learning the model by expectation maximisation, with each word held out of its own analysis."""

import numpy as np

from spacy_infctx.compounds.candidates import find_candidates
from spacy_infctx.compounds.cuts import LONG, Cuts, number
from spacy_infctx.compounds.letters import choose_alphabet, fit_letters, spell
from spacy_infctx.compounds.model import Splitter
from spacy_infctx.compounds.role_fit import RoleFit
from spacy_infctx.compounds.roles import (
    COMPOUND,
    FIRST,
    KINDS,
    LAST,
    PREFIXED,
    ROOT,
    STEM,
    SUFFIXED,
    to_steps,
)
from spacy_infctx.compounds.vocabulary import Vocabulary
from spacy_infctx.compounds.words import N_CLASSES, NAME
from spacy_infctx.settings import Progress

_ROUNDS = 6
_STRENGTH = 5  # how many words' worth of trust a group has in the whole vocabulary's kinds
# An affix on a compound is rather part of its first or last word, so little is left to these.
_SUFFIXED_COMPOUND, _PREFIXED_COMPOUND = 0.1, 0.01
_SHORT = 0, 0, 0.2, 0.5  # the weight of a compound, by the letters of its shorter part
_FAME_AS_FIRST = 5  # a word that begins compounds is felt to be one word
_UNKNOWN_COMPOUND = 30  # a word that no source has is likelier to be one than a rare word is


def train_splitter(vocabulary: Vocabulary, progress: Progress | None = None) -> Splitter:
    mixture = _Mixture(vocabulary)
    for done in range(1, _ROUNDS + 1):
        mixture.expect()
        mixture.maximise()
        if progress:
            progress("compounds", done, _ROUNDS)
    return mixture.to_splitter()


class _Mixture:
    def __init__(self, vocabulary: Vocabulary) -> None:
        words, classes, counts = vocabulary[:3]
        self._vocabulary, self._alphabet = vocabulary, choose_alphabet(words)
        self._spelled, self._cuts = spell(words, self._alphabet), Cuts(vocabulary)
        self._candidates = find_candidates(vocabulary, self._cuts)
        self._frequency = (counts > 0) + _level(vocabulary.rates, [2, 5, 15, 50])
        # An edit depends on a word's class, on whether the text has it, and on its last letters.
        groups = (2 * classes + (counts > 0)).tolist()
        numbers, self._contexts = number(zip(groups, (word[-2:] for word in words), strict=True))
        contexts = self._contexts, np.array([group for group, _ in numbers], np.int64)
        self._roles = []
        for role, is_eligible in enumerate(self._candidates.eligible):
            side = self._cuts.right if role % 2 else self._cuts.left
            n_edits = len(side.edits) if role <= STEM else 1
            own = self._candidates.cuts[role // 2]
            self._roles.append(
                RoleFit(side, own, n_edits, is_eligible, counts, contexts, self._alphabet)
            )
        self._priors = np.tile([0.4, 0.3, 0.1, 0.2], (len(words), 1))  # [word, kind]
        self._kinds = np.zeros_like(self._priors)  # their posteriors
        self._presence: list[np.ndarray] = []  # [kind but ROOT][candidate]: its posterior
        self._fame = np.ones(len(words))  # how common a word is, alone and as a part
        self._trigrams = np.zeros(0)

    def expect(self) -> None:
        """Weigh every word's analyses, and seat their strings."""
        cuts, n_words = self._cuts, len(self._fame)
        is_simple = np.maximum(1 - self._kinds[:, COMPOUND], 0)
        self._trigrams = fit_letters(self._spelled, is_simple, self._alphabet)
        words = [cuts.word[own] for own in self._candidates.cuts]
        scores = [self._scores(kind) for kind in KINDS[:ROOT]]
        totals = [np.bincount(*pair, n_words) for pair in zip(words, scores, strict=True)]
        roots = self._priors[:, ROOT] * np.exp(self._spelled.log_probs(self._trigrams))
        kinds = np.stack([*totals, np.maximum(roots, 1e-300)], axis=1)
        evidence = kinds.sum(1)
        self._kinds = kinds / evidence[:, None]
        self._presence = [own / evidence[word] for word, own in zip(words, scores, strict=True)]
        for role, fit in enumerate(self._roles):
            fit.seat(self._presence[role // 2])

    def _scores(self, kind: int) -> np.ndarray:
        cuts, candidates, is_compound = self._cuts, self._candidates, self._kinds[:, COMPOUND]
        own, (left, right) = candidates.cuts[kind], self._roles[2 * kind : 2 * kind + 2]
        scores = self._priors[cuts.word[own], kind] * left.probs(self._trigrams)
        scores *= right.probs(self._trigrams)
        if kind == SUFFIXED:
            return scores * (1 - (1 - _SUFFIXED_COMPOUND) * left.mean(is_compound))
        scores *= candidates.inflection[own]
        if kind == PREFIXED:
            return scores * (1 - (1 - _PREFIXED_COMPOUND) * right.mean(is_compound))
        scores *= candidates.purity[FIRST][cuts.left.ids[own]]
        scores *= candidates.purity[LAST][cuts.right.ids[own]]
        # A word that is commoner than its supposed parts only looks like them, above all if they
        # are short.
        fame, shorter = self._fame[cuts.word[own]], np.minimum(cuts.before[own], cuts.after[own])
        for role in left, right:
            scores *= 2 / (1 + fame / (1 + role.mean(self._fame))) ** 2
        scores /= np.where(np.maximum(cuts.before[own], cuts.after[own]) <= LONG, np.sqrt(fame), 1)
        return scores * np.where(shorter < LONG, np.take(_SHORT, shorter, mode="clip") / fame, 1)

    def maximise(self) -> None:
        """Fit the base measures, and the prior of each kind of word."""
        classes, uses = self._vocabulary.classes, [role.uses for role in self._roles]
        sizes = np.diff(self._spelled.starts) - 1
        shared = [classes, self._frequency, _level(sizes, [3, 4, 5, 7, 10])]
        shared.append(_level(self._kinds[:, COMPOUND], [0.5]))
        for role, fit in enumerate(self._roles):
            # A role's own uses would let a word vouch for itself.
            as_part = uses[FIRST] * (role != FIRST) + uses[LAST] * (role != LAST)
            as_stem = uses[STEM] * (role != STEM)
            fit.refit([*shared, _level(as_part, [0.5, 1.5, 4, 12]), _level(as_stem, [0.5, 1.5])])
        as_part = uses[FIRST] + uses[LAST]
        self._fame = 1 + self._vocabulary.rates + _FAME_AS_FIRST * uses[FIRST] + uses[LAST]
        groups = (self._frequency * 3 + _level(as_part, [0.5, 3])) * N_CLASSES + classes
        self._priors = self._mean_kinds(groups, groups.max(initial=0) + 1)[groups]

    def _mean_kinds(self, groups: np.ndarray, n_groups: int) -> np.ndarray:
        """[group, kind]: the smoothed mean of its words' posteriors."""
        counts = np.stack([np.bincount(groups, own, n_groups) for own in self._kinds.T], axis=1)
        overall = self._kinds[self._vocabulary.classes != NAME].sum(0) + 1
        counts = counts + _STRENGTH * overall / overall.sum()
        return counts / counts.sum(1, keepdims=True)

    def to_splitter(self) -> Splitter:
        vocabulary, cuts, candidates = self._vocabulary, self._cuts, self._candidates
        best = candidates.cuts[COMPOUND][np.argsort(-self._presence[COMPOUND], kind="stable")]
        best = best[np.unique(cuts.word[best], return_index=True)[1]]
        places = np.zeros(len(vocabulary.words), np.uint8)
        places[cuts.word[best]] = cuts.before[best]
        places[(self._kinds[:, COMPOUND] < 0.5) | (vocabulary.classes >= NAME)] = 0
        rare = np.where(self._frequency <= 1, vocabulary.classes, NAME).clip(max=NAME)
        kinds = self._mean_kinds(rare, NAME + 1)[:NAME]
        kinds[:, COMPOUND] *= _UNKNOWN_COMPOUND
        roles = []
        for role, fit in enumerate(self._roles):
            n_strings = len((cuts.right if role % 2 else cuts.left).strings)
            purity = candidates.purity[role] if role <= LAST else np.ones(n_strings)
            is_barred = candidates.is_barred[role] if role <= LAST else np.zeros(n_strings, bool)
            roles.append(fit.to_fields(purity, is_barred, spells=role <= STEM))
        return Splitter(
            {
                "words": vocabulary.words,
                "classes": vocabulary.classes.astype(np.uint8),
                "counts": vocabulary.counts,
                "cuts": places,
                "contexts": self._contexts.astype(np.int32),
                "irregular": vocabulary.irregular,
                "strips": [strip for strip, _ in vocabulary.inflections],
                "adds": [add for _, add in vocabulary.inflections],
                "capitals": vocabulary.capitals,
                "is_listed": bool(vocabulary.forms),
                "alphabet": list(self._alphabet),
                "trigrams": to_steps(np.exp(self._trigrams)),
                "kinds": kinds,
                "roles": roles,
            }
        )


def _level(values: np.ndarray, bounds: list[float]) -> np.ndarray:
    return np.searchsorted(bounds, values, side="right")
