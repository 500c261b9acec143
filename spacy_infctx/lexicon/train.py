"""Building a lexicon from a treebank's counts and a word list."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.hashing import EMPTY, HashTable, pairs
from spacy_infctx.kernels.jit import kernel
from spacy_infctx.lexicon.guesser import UNLIKELY, Guesser, Guesses
from spacy_infctx.lexicon.guesser_train import GuesserExamples, describe, fit_guesser, guess_all
from spacy_infctx.lexicon.homographs import ListedLabels
from spacy_infctx.lexicon.homographs_train import fit_listed_labels
from spacy_infctx.lexicon.labels import LabelSet
from spacy_infctx.lexicon.model import Lexicon, WordSources, relatives
from spacy_infctx.lexicon.readings import CandidateThresholds
from spacy_infctx.lexicon.spelling import (
    INITIAL,
    SHAPE_CLASSES,
    Spelling,
    hash_codes,
    shape_classes,
    spell,
)
from spacy_infctx.lexicon.vocabulary import Counts, Occurrences, Vocabulary
from spacy_infctx.lexicon.word_features import (
    LETTERS,
    LONGEST_LEMMA_ENDING,
    MOST_LEMMA_ENDINGS,
    SHORTEST_STEM,
    STEM_KEY_MASK,
    TERMS,
)
from spacy_infctx.lexicon.wordlist.model import (
    EDIT,
    WordList,
    analysis_of,
    find_entries,
    lemma_key,
)
from spacy_infctx.linear.learner import half_precision
from spacy_infctx.linear.templates import Template, TemplateSet, templates
from spacy_infctx.treebank.sentence import Sentence

_TYPICAL = 50  # words commoner than this say little about unseen ones
_ENDINGS = 4  # a word is filed under itself, and under the stems that are a few letters shorter
_PIECE = 4096  # words guessed at a time
_SURE_GUESS = 0.97
_FEWEST_LEMMAS = 5  # that must add an ending
THRESHOLDS = CandidateThresholds(
    floor=0.002, opening=40.0, name=0.5, opening_name=0.08, listed=0.25, common=200
)

_WORD = """
    shape; shape last1; shape last1 last2; shape listed
    last1; last1 last2; last1 last2 last3; last1 last2 last3 last4; last1 last2 last3 last4 last5
    first1 first2 first3; last_part; tail_label last1 last2
    kin_ending kin_label last1; kin_ending kin_coarse last1 last2
"""
_UNLISTED_WORD = """
    shape length; shape last1 last2 last3; shape last_part; last1 last2 last3 last4 last5 last6
    first1 first2; first1 first2 first3 first4; stem last1 last2; last_part stem
    kin_label; kin_ending kin_label last1 last2; kin_ending kin_coarse last1 last2 last3
"""
_LISTED_STEM = "cut last1 last2; cut cut_edit last1 last2; cut cut_paradigm last1"
_ENTRY = """
    listed edit; edit paradigm; listed shape capital; edit own_paradigm
    edit relative; listed edit relative_coarse; edit paradigm last1 last2
"""


def default_templates() -> TemplateSet:
    word = templates(_WORD) + templates(_UNLISTED_WORD, "unlisted")
    word += templates(_LISTED_STEM, "list_lacks")
    # Four letters anywhere near the end, so that a stem is recognised under any inflection.
    for n in range(1, LETTERS - 2):
        letters = " ".join(f"last{at}" for at in range(n, n + 4))
        word.append(Template(f"inside {letters}", f"4 {letters}", "unlisted"))
    groups = {
        "word": word + templates("class; class shape; class last1", "class"),
        "entry": templates(_ENTRY) + templates("tag; tag listed; tag edit", "tag"),
        "sister": templates("edit sister"),
        "longer": templates("added; added paradigm; added relative; added relative_coarse listed"),
        "longer_sister": templates("added sister"),
    }
    return TemplateSet(TERMS, groups)


class LexiconData(NamedTuple):
    label_set: LabelSet
    vocabulary: Vocabulary
    counts: Counts
    word_list: WordList
    lemma_endings: list[str]


def find_lemma_endings(sentences: Iterable[Sentence]) -> list[str]:
    """What lemmas most often add to one of their forms, as "starte" adds "e" to "start"."""
    inflected = {
        (word.lower(), lemma.lower())
        for one in sentences
        for word, lemma in zip(one.words, one.lemmas or (), strict=False)
        if 1 < len(word) < len(lemma) and lemma.isalpha()
    }
    counts = Counter(
        lemma[len(word) :].removeprefix(word[-1])
        for word, lemma in inflected
        if lemma.startswith(word)
    )
    ranked = sorted(counts, key=lambda ending: (-counts[ending], ending))
    least = max(_FEWEST_LEMMAS, max(counts.values(), default=0) / 4)
    usual = [x for x in ranked if counts[x] >= least and 0 < len(x) <= LONGEST_LEMMA_ENDING]
    return usual[:MOST_LEMMA_ENDINGS]


def fit_vocabulary(
    words: Spelling, base: Vocabulary | None, classes: Mapping[str, str]
) -> Vocabulary:
    """The base's words, then any new ones among `words` and `classes`, each with its class."""
    known = base or Vocabulary.of(spell([]))
    classified = spell(list(classes))
    vocabulary = Vocabulary.of(known.spelling.extended(words).extended(classified))
    if classes:
        ids = {name: at for at, name in enumerate(dict.fromkeys(classes.values()))}
        # Reversed, so that of words that differ only in case or digits the first one counts.
        found, names = vocabulary.find(classified)[::-1], reversed(list(classes.values()))
        vocabulary.word_class[found] = [ids[name] for name in names]
    else:
        vocabulary.word_class[: len(known.word_class)] = known.word_class
    return vocabulary


def fit_lexicon(data: LexiconData, seed: int) -> Lexicon:
    counts, owners = data.counts, data.counts.words()
    # A word with a label is an example once for each casing that it had, and once with its casing
    # hidden. Like an unseen word, it counts as one occurrence at most.
    seen = np.c_[counts.by_casing[:, :INITIAL], counts.by_casing.sum(axis=1)].clip(max=1)
    typical = counts.total[owners] <= _TYPICAL
    row, casing = np.nonzero(seen * (typical | ~typical.any())[:, None])
    word, label, weight = owners[row], counts.label[row], seen[row, casing]

    shapes = np.arange(SHAPE_CLASSES, dtype=np.int32)
    # Where training never had such a word with this casing, go by the letters alone.
    is_met = np.isin(shapes, shape_classes(data.vocabulary.spelling.shape[word], casing))
    shapes[~is_met] |= INITIAL
    sources = WordSources(*data, default_templates(), shapes, *_index_relatives(data))
    examples = GuesserExamples(*describe(sources, word, casing)[:2], word, label, weight)
    types = np.bincount(label, weight * (casing == INITIAL), len(data.label_set.pos)) + 0.5
    once = casing == INITIAL
    keys = data.vocabulary.spelling.key[word[once]]
    listed = fit_listed_labels(
        data.word_list, keys, label[once], weight[once], data.label_set, seed
    )
    guesser = fit_guesser(examples, data.label_set, seed)
    return _assemble(sources, guesser, listed, types, THRESHOLDS)


def fit_closed_lexicon(data: LexiconData) -> Lexicon:
    """A lexicon that gives a known word only the labels that it had, and any other word all."""
    none, n_labels = HashTable.empty(0, np.int64), len(data.label_set.pos)
    shapes = np.arange(SHAPE_CLASSES, dtype=np.int32)
    sources = WordSources(*data, TemplateSet(TERMS, {}), shapes, none, none)
    guesser = Guesser(none, np.zeros(0, np.int32), np.zeros(0, np.float32), data.label_set.parts)
    thresholds = CandidateThresholds(rare=1)
    return _assemble(sources, guesser, ListedLabels.empty(), np.ones(n_labels), thresholds)


def idle_words(lexicon: Lexicon) -> np.ndarray:
    """A mask of the words that weigh under one occurrence, and whose label is guessed anyway."""
    counts, guesses = lexicon.counts, lexicon.guesses
    owners = np.arange(len(guesses.traits)).repeat(np.diff(guesses.first))
    is_sure = (guesses.label == counts.commonest[owners]) & (guesses.probability > _SURE_GUESS)
    is_idle = (np.diff(counts.first_row) == 1) & (counts.total < 1)
    is_idle &= np.bincount(owners, is_sure, len(is_idle)) > 0
    return is_idle & (counts.total >= 1).any()


def without_words(lexicon: Lexicon, dropped: np.ndarray) -> Lexicon:
    """The lexicon to which the words in a mask are unknown. They keep their ids."""
    if not dropped.any():
        return lexicon
    seen, (first, traits, label, probability) = lexicon.counts.occurrences(), lexicon.guesses
    counts = Counts.of(Occurrences(*(each[~dropped[seen.word]] for each in seen)), len(traits))
    sources = lexicon.sources._replace(counts=counts)
    by_lemma, by_stem = _index_relatives(LexiconData(*sources[:5]))
    is_kept = ~dropped[:-1]
    rows = is_kept.repeat(np.diff(first))
    first = np.r_[0, np.cumsum(np.diff(first) * is_kept)].astype(np.int32)
    rarity = lexicon.thresholds.rarity * len(lexicon.counts.label) / len(counts.label)
    return replace(
        lexicon,
        sources=sources._replace(by_lemma=by_lemma, by_stem=by_stem),
        guesses=Guesses(first, traits * is_kept[:, None], label[rows], probability[rows]),
        thresholds=lexicon.thresholds._replace(rarity=rarity),  # the base measure stays as it was
    )


def with_occurrences(
    lexicon: Lexicon, word: Spelling, label: int, casing: int, n: float
) -> Lexicon:
    """The lexicon with one word counted `n` more times. The guesser stays as it is."""
    vocabulary, n_known = fit_vocabulary(word, lexicon.vocabulary, {}), len(lexicon.guesses.traits)
    more = vocabulary.find(word), np.array([label]), np.array([casing]), np.array([n])
    both = zip(lexicon.counts.occurrences(), more, strict=True)
    counts = Counts.of(Occurrences(*map(np.concatenate, both)), len(vocabulary.word_class))
    sources = lexicon.sources._replace(vocabulary=vocabulary, counts=counts)
    guesses = lexicon.guesses
    if len(vocabulary.word_class) > n_known:
        new = _guess_known(sources, lexicon.guesser, lexicon.listed, lexicon.thresholds, n_known)
        new = new._replace(first=new.first[1:] + guesses.first[-1])
        guesses = Guesses(*map(np.concatenate, zip(guesses, new, strict=True)))
    return replace(lexicon, sources=sources, guesses=guesses)


def _assemble(
    sources: WordSources,
    guesser: Guesser,
    listed: ListedLabels,
    types: np.ndarray,
    thresholds: CandidateThresholds,
) -> Lexicon:
    counts = sources.counts
    casing_prior = np.full((len(types), INITIAL), 0.1)
    np.add.at(casing_prior, counts.label, counts.by_casing[:, :INITIAL].clip(max=1))
    casing_prior /= casing_prior.sum(axis=1, keepdims=True)
    guesses = _guess_known(sources, guesser, listed, thresholds, 0)
    return Lexicon(sources, guesser, guesses, listed, types / types.sum(), casing_prior, thresholds)


def _guess_known(
    sources: WordSources,
    guesser: Guesser,
    listed: ListedLabels,
    thresholds: CandidateThresholds,
    start: int,
) -> Guesses:
    """The guesses for the words from number `start` on."""
    counts, n_words = sources.counts, len(sources.vocabulary.word_class)
    owners, pieces, spelling = counts.words(), [], sources.vocabulary.spelling
    coarse = sources.label_set.coarse
    for first in range(start, n_words, _PIECE):
        words = np.arange(first, min(first + _PIECE, n_words))
        offsets, keys, traits = describe(sources, words, np.full(len(words), INITIAL))
        guessed, total = guess_all(guesser, offsets, keys), counts.total[words, None]
        # The commoner a word, the more its other readings must be raised to stay within reach.
        at, label, allowed = listed.of_words(sources.word_list, spelling.key[words])
        shares = (thresholds.listed * np.sqrt(total) * (total < thresholds.common)).clip(max=1)
        rows = slice(*counts.first_row[[first, first + len(words)]])
        seen = pairs(owners[rows] - first, coarse[counts.label[rows]])
        allowed *= ~np.isin(pairs(at, coarse[label]), seen)
        np.maximum.at(guessed, (at, label), allowed * shares[at, 0])
        keep = (guessed > 0.002 * np.sqrt(total)) & (total > 0)
        keep[owners[rows] - first, counts.label[rows]] = True
        pieces.append((keep.sum(axis=1), traits, np.nonzero(keep)[1], guessed[keep]))
    sizes, traits, label, probability = map(np.concatenate, zip(*pieces, strict=True))
    probability = half_precision(np.maximum(probability, UNLIKELY))
    offsets = np.r_[0, np.cumsum(sizes)].astype(np.int32)
    return Guesses(offsets, traits, label.astype(np.int32), probability)


def _index_relatives(data: LexiconData) -> tuple[HashTable, HashTable]:
    total = data.counts.total[:-1]
    keys = np.full((len(total), 1 + _ENDINGS), EMPTY, np.int64)
    _lemma_and_stem_keys(data.vocabulary.spelling, data.word_list, keys)
    keys[total == 0] = EMPTY

    def index(keys: np.ndarray) -> HashTable:
        word, ending = np.nonzero(keys != EMPTY)
        order = np.lexsort((-total[word], ending, keys[word, ending]))
        key, word = np.r_[keys[word, ending][order], EMPTY], np.r_[word[order], EMPTY]
        first = np.flatnonzero(np.diff(key[:-1], prepend=EMPTY))
        other = np.where(key[first + 1] == key[first], word[first + 1], EMPTY)
        return relatives(key[first], word[first], other)

    return index(keys[:, :1]), index(keys[:, 1:])


@kernel
def _lemma_and_stem_keys(spelling: Spelling, words: WordList, out: np.ndarray) -> None:
    """Fill out[word] with the key of its listed lemma, and of its stems from the longest on."""
    codes = spelling.codes
    for word in range(len(out)):
        first, stop = spelling.first[word], spelling.first[word + 1]
        entry, stop_entry = find_entries(words, spelling.key[word])
        if entry < stop_entry and first < stop:
            edit = words.analyses[analysis_of(words, entry), EDIT]
            out[word, 0] = lemma_key(words, edit, codes, first, stop) & STEM_KEY_MASK
        for ending in range(_ENDINGS):
            if stop - first - ending >= SHORTEST_STEM:
                out[word, 1 + ending] = hash_codes(codes, first, stop - ending) & STEM_KEY_MASK
