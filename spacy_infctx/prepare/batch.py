"""The one way from Docs to a tagging model and back: with presets, and past markup."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from spacy.attrs import DEP, MORPH, POS, TAG
from spacy.morphology import Morphology

from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.lexicon.hints import WEAK
from spacy_infctx.lexicon.presets import Preset, Presets
from spacy_infctx.prepare.words import Words
from spacy_infctx.treebank.transforms.dependencies import UNATTACHED

Result = TypeVar("Result", bound=tuple)  # a model's named tuple of arrays, with `labels`

PRESETS = (TAG, POS, MORPH, DEP)  # in the order of a `Preset`
_MORPHS = {"": None, Morphology.EMPTY_MORPH: ""}  # unset, and set to no features
_PUNCTUATION = "punct"
_UNSEEN_MARK = "\u200b"


class MarkupAnalysis(NamedTuple):
    """What a token gets that the model is not shown. Both are indices into the model's lists."""

    label: int
    relation: int

    @classmethod
    def of(
        cls, run: Callable[[Batch], Any], presets: Presets, relations: Sequence[str]
    ) -> "MarkupAnalysis":
        """The analysis that the model `run` gives to punctuation that it has never seen."""
        batch = Batch.of([[_UNSEEN_MARK]])
        label = run(batch).labels[0]
        if presets.labels[label].pos not in ("", "PUNCT"):
            label = run(presets.hold(batch, [Preset(pos="PUNCT")], np.zeros(1, int))).labels[0]
        names = [name for name in (_PUNCTUATION, UNATTACHED) if name in relations]
        return cls(label, relations.index(names[0]) if names else 0)


def batch_of(
    words: Words, presets: Presets, given: np.ndarray | None, knows: Callable[[str], bool]
) -> Batch:
    """The words as a batch, held to any `given` values, and else led by their hints.

    `given` is uint64 [word, PRESETS], with 0 for none. `knows` says which words the model has.
    """
    batch = words.batch()
    if given is not None:
        rows, which = np.unique(given, axis=0, return_inverse=True)
        names = ([words.strings[value] for value in row] for row in rows.tolist())
        distinct = [Preset(tag, pos, _MORPHS.get(own, own), dep) for tag, pos, own, dep in names]
        batch = presets.hold(batch, distinct, which.ravel())
    if not (hints := words.hints):
        return batch
    places = words.positions.searchsorted(list(hints)).tolist()
    followed = {
        word: hint
        for word, hint in zip(places, hints.values(), strict=True)
        if hint.strength != WEAK or not knows(words.forms.plain[words.tokens[word]])
    }
    return presets.follow(batch, followed)


class PastMarkup:
    """A batch without the words in the mask `is_hidden`, and the way to put them back."""

    def __init__(self, whole: Batch, is_hidden: np.ndarray, markup: MarkupAnalysis) -> None:
        self._whole, self._is_hidden, self._markup = whole, is_hidden, markup
        firsts = whole.starts[:-1]
        self._is_shown = is_shown = ~is_hidden
        is_shown[firsts] |= ~np.logical_or.reduceat(is_shown, firsts)  # a tree needs a root
        self.batch = whole.only(is_shown)
        # Per shown word: its place in its whole sentence.
        self._places = np.flatnonzero(is_shown) - firsts.repeat(np.diff(self.batch.starts))

    def restore(self, result: Result) -> Result:
        """A model's result for `batch`, as one for all the words.

        A hidden word is certain to be punctuation. It hangs on the word before it, or else on the
        first, and lies in the lowest phrase that has words on both sides of it.
        """
        shown: Any = result
        fills = {"labels": self._markup.label, "relations": self._markup.relation}
        fills |= dict.fromkeys(("probs", "label_probs", "head_probs"), 1)
        whole = {}
        for name in fills.keys() & set(shown._fields):
            column = getattr(shown, name)
            whole[name] = np.full(len(self._is_shown), fills[name], column.dtype)
            whole[name][self._is_shown] = column
        whole["labels"][self._is_hidden] = self._markup.label
        if "heads" in shown._fields:
            whole["heads"] = self._heads(shown.heads)
        if "brackets" in shown._fields:
            whole["brackets"] = self._brackets(shown.brackets, shown.bracket_starts)
        return shown._replace(**whole)

    def _heads(self, shown: np.ndarray) -> np.ndarray:
        first_shown = self.batch.starts[:-1].repeat(np.diff(self._whole.starts))  # per word
        heads = self._places[np.maximum(self._is_shown.cumsum() - 1, first_shown)] + 1
        above = self._places[first_shown[self._is_shown] + shown - 1] + 1
        heads[self._is_shown] = np.where(shown > 0, above, 0)
        return heads.astype(np.int32)

    def _brackets(self, shown: np.ndarray, bracket_starts: np.ndarray) -> np.ndarray:
        first_shown = self.batch.starts[:-1].repeat(np.diff(bracket_starts))  # per bracket
        brackets, outermost = shown.copy(), bracket_starts[:-1]
        brackets[:, 1] = self._places[first_shown + shown[:, 1]]
        brackets[:, 2] = self._places[first_shown + shown[:, 2] - 1] + 1
        brackets[outermost, 1], brackets[outermost, 2] = 0, np.diff(self._whole.starts)
        return brackets
