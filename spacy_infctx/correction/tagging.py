"""Mending a tagger or a parser until it gets the marks of some examples right."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from spacy_infctx.correction.arcs import ArcCorrector
from spacy_infctx.correction.sample import sample_text
from spacy_infctx.correction.steps import goal_in
from spacy_infctx.correction.tags import TagCorrector
from spacy_infctx.examples.complete import held_to_marks, presets_of
from spacy_infctx.examples.read import Example
from spacy_infctx.lexicon.batch import FREE, Batch
from spacy_infctx.lexicon.presets import Presets
from spacy_infctx.parser.dependencies.model import DependencyParser
from spacy_infctx.settings import Decoding
from spacy_infctx.tagger.model import Tagger, tagger_of

Model = TypeVar("Model")

_ROUNDS = 30  # one example's step can undo another's, where the two are much alike


def corrected(model: Model, examples: Sequence[Example]) -> Model:
    """A tagger or a parser that gets the examples' tags, features and relations right.

    An example that cannot be mended leaves no trace in it.
    """
    corrector = _Corrector(model)
    return until_right(model, examples, corrector.is_right, corrector.mend)


def until_right(
    model: Model,
    examples: Sequence[Example],
    is_right: Callable[[Model, Example], bool],
    mend: Callable[[Model, Example, int], Model],
) -> Model:
    """Call `mend(model, example, round)` on each wrong example, round after round."""
    mended, wrong = model, []
    for done in range(_ROUNDS + 1):
        if not (wrong := [one for one in examples if not is_right(mended, one)]):
            return mended
        before = mended
        for example in wrong if done < _ROUNDS else ():
            mended = mend(mended, example, done)
        if mended is before:
            break
    # What was right before must stay so, and only what was wrong is given up.
    hopeless = [one for one in wrong if not is_right(model, one)]
    hopeless = hopeless or [one for one in examples if not is_right(model, one)][-1:]
    return until_right(model, [one for one in examples if one not in hopeless], is_right, mend)


class _Corrector:
    def __init__(self, model: Any) -> None:
        self._original, self._presets = model, Presets.of(model)

    def is_right(self, model: Any, example: Example) -> bool:
        found = _analysis(model, Batch.of([example.words]))
        return not (self._wrong_labels(found, example) or self._wrong_arcs(found, example))

    def mend(self, model: Any, example: Example, done: int) -> Any:
        free, held = Batch.of([example.words]), held_to_marks([example], self._presets)
        tagger = before = tagger_of(model)
        labels = tagger.tag(held, Decoding()).labels.tolist()
        for word in self._wrong_labels(_analysis(model, free), example):
            tagger = self._tags.corrected(tagger, free, word, labels, done)
        if tagger is not before:
            model = tagger if isinstance(model, Tagger) else model.with_tagger(tagger)
        for word in self._wrong_arcs(_analysis(model, free), example):
            tokens = model.tabulate(free)
            wanted = model.search_arcs(tokens, Decoding(), held.relations)
            piece = int(tokens.starts.searchsorted(word, "right")) - 1
            first, stop = tokens.starts[piece : piece + 2].tolist()
            own = tokens.sentences(piece, piece + 1), wanted[:, first:stop], word - first
            model = model.with_syntax(self._arcs.corrected(model.syntax, *own, goal_in(done)))
        return model

    def _wrong_labels(self, found: Any, example: Example) -> list[int]:
        presets = presets_of(example)
        masks = {word: self._presets.constraint(presets[word])[1] for word in example.marks}
        return [word for word, mask in masks.items() if not mask[found.labels[word]]]

    def _wrong_arcs(self, found: Any, example: Example) -> list[int]:
        given = np.array([self._presets.constraint(each)[2] for each in presets_of(example)])
        return np.flatnonzero((given != FREE) & (given != getattr(found, "relations", 0))).tolist()

    @cached_property
    def _tagger(self) -> Tagger:
        return tagger_of(self._original)

    @cached_property
    def _sample(self) -> Batch:
        return sample_text(self._tagger.sequence)

    @cached_property
    def _tags(self) -> TagCorrector:
        return TagCorrector(self._tagger, self._sample)

    @cached_property
    def _arcs(self) -> ArcCorrector:
        assert isinstance(self._original, DependencyParser)
        return ArcCorrector(self._original, self._sample)


def _analysis(model: Any, batch: Batch) -> Any:
    return (model.tag if isinstance(model, Tagger) else model.parse)(batch, Decoding())
