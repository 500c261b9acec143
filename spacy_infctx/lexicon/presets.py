"""Holding a model to what is already known of some words: tags, features and relations."""

from collections.abc import Mapping, Sequence
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from spacy_infctx.lexicon.batch import EXCLUSIVE, FAVOURED, FIRST_SET, FREE, TENTATIVE, Batch
from spacy_infctx.lexicon.hints import FIRM, POSSIBLE, Hint
from spacy_infctx.lexicon.labels import Label
from spacy_infctx.treebank.morphs import spacy_feats
from spacy_infctx.treebank.transforms.dependencies import ROOT_RELATION

_BITS = {FIRM: FAVOURED | EXCLUSIVE, POSSIBLE: FAVOURED | TENTATIVE}


class Preset(NamedTuple):
    tag: str = ""
    pos: str = ""
    morph: str | None = None  # features that the word has, among others; "" is none at all
    dep: str = ""


class Presets:
    """Turns presets into the constraints of a `Batch`, for one model."""

    def __init__(
        self, tags: Sequence[str], labels: Sequence[Label], relations: Mapping[str, np.ndarray]
    ) -> None:
        """`relations` has, in the model's order, a mask of the labels that can have each."""
        self._tags, self.labels, self._relations = list(tags), labels, relations
        self._columns = np.array([label[:3] for label in labels], object).T
        self._features = [set(label.morph.split("|")) for label in labels]
        self.constraint = lru_cache(2**12)(self._constraint)
        self._suggested = lru_cache(2**12)(self._labels_for)

    @classmethod
    def of(cls, model: Any) -> "Presets":
        """The presets of a tagger, a parser or a teacher."""
        return cls(model.tags, model.labels, getattr(model, "labels_by_relation", {}))

    def hold(self, batch: Batch, presets: Sequence[Preset], which: np.ndarray) -> Batch:
        """The batch with token n held to `presets[which[n]]`, where the model can express it."""
        fixed, masks, relations = zip(*map(self.constraint, presets), strict=True)
        codes, given = np.array(fixed, np.int32), np.array(relations, np.int32)[which]
        sets = np.flatnonzero(codes == FIRST_SET)
        codes[sets] += np.arange(len(sets), dtype=np.int32)
        return batch._replace(
            fixed=codes[which],
            allowed=np.array([masks[at] for at in sets]) if len(sets) else batch.allowed,
            relations=given if (given != FREE).any() else None,
        )

    def follow(self, batch: Batch, hints: Mapping[int, Hint]) -> Batch:
        """The batch with each of these tokens led by its hint, unless a preset holds it."""
        fixed, sets = batch.fixed.copy(), list(batch.allowed)
        for token, hint in hints.items():
            masks = [self._suggested(one.pos, one.morph, one.morphs) for one in hint.suggestions]
            if fixed[token] == FREE and masks and (mask := reduce(np.logical_or, masks)).any():
                fixed[token] = FIRST_SET + len(sets) + _BITS.get(hint.strength, FAVOURED)
                sets.append(mask)
        return batch._replace(fixed=fixed, allowed=np.array(sets)) if sets else batch

    def _labels_for(self, pos: str, morph: str, morphs: str) -> np.ndarray:
        """bool [label]: those that fit a `Suggestion`. None does if the model lacks its class."""
        tags, universal, own = self._columns
        is_universal = (universal == pos).any()
        if not (is_universal or (tags == pos).any()):
            return np.zeros(len(tags), np.bool_)
        preset = Preset(pos=pos) if is_universal else Preset(tag=pos)
        mask = self.constraint(preset._replace(morph=morph or None))[1]
        choices = {spacy_feats(each) for each in morphs.split()}
        narrowed = mask & [spacy_feats(each) in choices for each in own]
        return narrowed if narrowed.any() else mask

    def _constraint(self, preset: Preset) -> tuple[int, np.ndarray, int]:
        """A value for `Batch.fixed`, the mask of labels that it stands for, and a relation.

        Each part of the preset narrows the labels in turn, unless it would leave none.
        """
        tags, pos, morphs = self._columns
        tests = [tags == preset.tag, pos == (preset.pos or None), morphs == preset.morph]
        if preset.morph:
            wanted = preset.morph.split("|")
            tests[2:] = [np.array([each in own for own in self._features]) for each in wanted]
        dep = ROOT_RELATION if preset.dep.upper() == ROOT_RELATION else preset.dep
        dep = dep if dep in self._relations else dep.partition(":")[0]
        relation = list(self._relations).index(dep) if dep in self._relations else FREE
        mask = np.ones(len(tags), np.bool_)
        for test in tests + ([] if relation == FREE else [self._relations[dep]]):
            mask = mask & test if (mask & test).any() else mask
        if (mask == tests[0]).all():
            return self._tags.index(preset.tag), mask, relation
        return FREE if mask.all() else FIRST_SET, mask, relation
