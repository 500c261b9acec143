"""A word in, its candidate analyses out: from the treebank, a word list and the guesser."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.hashing import HashTable, pairs, unpair
from spacy_infctx.lexicon.guesser import UNLIKELY, Guesser, Guesses
from spacy_infctx.lexicon.homographs import ListedLabels
from spacy_infctx.lexicon.labels import LabelSet
from spacy_infctx.lexicon.readings import CandidateThresholds, LexiconArrays, Reader
from spacy_infctx.lexicon.spelling import CASELESS, INITIAL, LONGEST, TITLE, Spelling, spell
from spacy_infctx.lexicon.vocabulary import Counts, Vocabulary
from spacy_infctx.lexicon.word_features import (
    LONGEST_LEMMA_ENDING,
    MOST_LEMMA_ENDINGS,
    TERMS,
    WordEvidence,
)
from spacy_infctx.lexicon.wordlist.model import WordList, are_listed
from spacy_infctx.linear.templates import TemplateSet
from spacy_infctx.storage.fields import Fields, require

_OFTEN_FIRST = 0.35  # as a share of a label's occurrences


class WordSources(NamedTuple):
    """All that a word's features are drawn from."""

    label_set: LabelSet
    vocabulary: Vocabulary
    counts: Counts
    word_list: WordList
    lemma_endings: list[str]
    templates: TemplateSet
    shapes: np.ndarray  # these three as in `WordEvidence`
    by_lemma: HashTable
    by_stem: HashTable

    def evidence(self) -> WordEvidence:
        endings = np.array(self.lemma_endings, f"U{LONGEST_LEMMA_ENDING}").view(np.int32)
        return WordEvidence(
            self.templates.program,
            self.shapes,
            self.vocabulary.ids,
            self.counts.commonest,
            self.vocabulary.word_class,
            self.label_set.coarse,
            self.by_lemma,
            self.by_stem,
            endings.reshape(-1, LONGEST_LEMMA_ENDING),
            self.word_list,
            np.zeros((0, 0), np.int64),
        )


@dataclass(frozen=True)
class Lexicon:
    sources: WordSources
    guesser: Guesser
    guesses: Guesses
    listed: ListedLabels
    label_prior: np.ndarray  # [label]: its share of word types
    casing_prior: np.ndarray  # [label, casing] among word types, away from a sentence's start
    thresholds: CandidateThresholds

    @property
    def vocabulary(self) -> Vocabulary:
        return self.sources.vocabulary

    @property
    def counts(self) -> Counts:
        return self.sources.counts

    def has(self, word: str) -> bool:
        """Whether the treebank or the word list has a word."""
        spelling = spell([word])
        is_seen = self.counts.total[self.vocabulary.find(spelling)[0]] > 0
        return bool(is_seen or are_listed(self.sources.word_list, spelling.key)[0])

    def base_measure(
        self, labels: np.ndarray, words: np.ndarray, group: np.ndarray | None = None
    ) -> np.ndarray:
        """P(word | label): the guess, inverted by Bayes' rule.

        With `group`, which gives one for each label, `labels` are such groups.
        """
        first, _, label, probability = self.guesses
        group = np.arange(len(self.label_prior)) if group is None else group
        owners = np.repeat(np.arange(len(first) - 1), np.diff(first))
        keys, place = np.unique(pairs(owners, group[label]), return_inverse=True)
        wanted = pairs(words, labels)
        at = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        guessed = np.where(keys[at] == wanted, np.bincount(place, probability)[at], UNLIKELY)
        return guessed / np.bincount(group, self.label_prior)[labels] * self._word_prior

    @property
    def _word_prior(self) -> float:
        return 1 / (self.thresholds.rarity * len(self.counts.label))

    @cached_property
    def read(self) -> Reader:
        """A function from an encoded text to the readings of its words."""
        sources, scale = self.sources, self._word_prior / self.label_prior
        # A name's label is one that seldom has a word without a capital.
        names = self.label_prior * self.casing_prior[:, TITLE] ** 3
        by_casing = [
            np.bincount(self.counts.label, column, len(scale)) for column in self.counts.by_casing.T
        ]
        opens = by_casing[INITIAL] > _OFTEN_FIRST * sum(by_casing[:CASELESS])
        arrays = LexiconArrays(
            sources.evidence(),
            self.guesser,
            self.counts,
            self.guesses,
            self.listed,
            self.casing_prior,
            scale,
            np.where(opens, self.thresholds.opening, 1.0),
            names / names.sum(),
            sources.label_set.tag_of,
            self.thresholds,
        )
        return Reader(arrays, sources.templates, len(sources.label_set.part_names))

    def to_fields(self) -> Fields:
        sources = self.sources
        return {
            "words": self.vocabulary.spelling._asdict(),
            "word_class": self.vocabulary.word_class,
            "counts": self.counts._asdict(),
            "word_list": sources.word_list.to_fields() if len(sources.word_list.entries) else None,
            "templates": sources.templates.to_fields(),
            "shapes": sources.shapes,
            "by_lemma": _relatives_to_fields(sources.by_lemma),
            "by_stem": _relatives_to_fields(sources.by_stem),
            "lemma_endings": sources.lemma_endings,
            "guesser": self.guesser.to_fields(),
            "guesses": self.guesses._asdict(),
            "listed": self.listed.to_fields(),
            "label_prior": self.label_prior,
            "casing_prior": self.casing_prior,
            "thresholds": self.thresholds._asdict(),
        }

    @classmethod
    def from_fields(cls, fields: Fields, label_set: LabelSet) -> "Lexicon":
        require(np.diff(fields["words"]["first"]).max(initial=0) <= LONGEST, "words")
        require(len(fields["lemma_endings"]) <= MOST_LEMMA_ENDINGS, "lemma endings")
        vocabulary, listed = Vocabulary.of(Spelling(**fields["words"])), fields["word_list"]
        sources = WordSources(
            label_set,
            vocabulary._replace(word_class=fields["word_class"]),
            Counts.of_rows(**fields["counts"]),
            WordList.from_fields(listed) if listed else WordList.empty(),
            fields["lemma_endings"],
            TemplateSet.from_fields(TERMS, fields["templates"]),
            fields["shapes"],
            relatives(**fields["by_lemma"]),
            relatives(**fields["by_stem"]),
        )
        return cls(
            sources,
            Guesser.from_fields(fields["guesser"], label_set.parts),
            Guesses(**fields["guesses"]),
            ListedLabels.from_fields(fields.get("listed"), sources.word_list),
            fields["label_prior"],
            fields["casing_prior"],
            CandidateThresholds(**fields["thresholds"]),
        )


def relatives(keys: np.ndarray, word: np.ndarray, other: np.ndarray) -> HashTable:
    """Build `WordEvidence.by_lemma` or `by_stem`. `other` is -1 where a key has one word."""
    return HashTable.of(keys, pairs(word, other + 1))


def _relatives_to_fields(table: HashTable) -> Fields:
    keys, both = table.items()
    word, other = unpair(both)
    return {"keys": keys, "word": word, "other": other - 1}
