"""Learning which full stops belong to their words."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from spacy.lang.en.tokenizer_exceptions import TOKENIZER_EXCEPTIONS as ENGLISH

from spacy_infctx.linear.logistic import fit_corrections
from spacy_infctx.segmenter import stops as limits
from spacy_infctx.segmenter.stops import FREQUENT, LONGEST_STEM, Stop, StopModel, find_stops
from spacy_infctx.segmenter.written import Written
from spacy_infctx.treebank import Sentence

_PENALTY = 0.7
_SMALLEST_WEIGHT = 0.02
# In a text, an abbreviation has its stop this many times as often as not, and the sentence goes on
# after it at least so often.
_DOTTED_ODDS, _FEWEST_IN_TEXT = 4, 2


class StopSources(NamedTuple):
    """What is known of a language's full stops beside its treebank."""

    common: Iterable[str]  # spaCy's function words
    word_list: Iterable[str]
    roles: dict[str, str]  # as in `StopModel`
    retype: Callable[[Sequence[Written]], Sequence[Written]]  # gives further text to learn from


def train_stops(
    sentences: Sequence[Written], listed: set[str], known: StopSources, base: StopModel
) -> StopModel:
    """Learn from the sentences, on top of `base`. `listed` are spaCy's abbreviations."""
    model = _count_words(sentences, listed, set(known.common), base)
    model.roles = base.roles | known.roles
    words = {word for word in known.word_list if word.islower() and word.isalpha()}
    short = {word for word in words if len(word) <= limits.LONGEST_LISTED}
    words |= {form.lower() for one in sentences for form in one.forms if form.isalpha()}
    model.endings = _spaced(base.endings, {word[-limits.ENDING :] for word in words})
    model.short_words = _spaced(base.short_words, short)
    model.in_names = {word[:-1] for word in ENGLISH if word.istitle() and word.endswith(".")}
    if not (examples := list(_examples(model, [*sentences, *known.retype(sentences)]))):
        return model
    stops, answers, weights = zip(*examples, strict=True)
    numbers: dict[str, int] = {}
    columns = [numbers.setdefault(name, len(numbers)) for stop in stops for name in stop.features]
    rows = np.repeat(np.arange(len(stops)), [len(stop.features) for stop in stops])
    features = csr_matrix((np.ones(len(columns)), (rows, columns)))
    scores = np.array(list(map(model.odds, stops)))
    corrections = fit_corrections(features, scores, np.array(answers), np.array(weights), _PENALTY)
    for name, correction in zip(numbers, corrections.tolist(), strict=True):
        if abs(correction) >= _SMALLEST_WEIGHT:
            model.weights[name] = round(model.weights.get(name, 0.0) + correction, 3)
    return model


def _spaced(earlier: str, words: set[str]) -> str:
    return f" {' '.join(sorted(words.union(earlier.split())))} " if words else earlier


def with_text(model: StopModel, sentences: Sequence[Sentence]) -> StopModel:
    """Add to the model which unknown words a text shows to be abbreviations, and which not.

    The text's tokens may be a model's, so a full stop counts the same in a word as after it.
    """
    dotted, bare, goes_on = Counter[str](), Counter[str](), Counter[str]()
    for sentence in sentences:
        words = [*sentence.words, "", ""]
        for form, after, then in zip(words, words[1:], words[2:], strict=False):
            word = form.lower().removesuffix(".")
            if len(word) > LONGEST_STEM or not word.isalpha():
                continue
            if form.endswith(".") or after == ".":
                first = (after if form.endswith(".") else then)[:1]
                dotted[word] += 1
                goes_on[word] += first.islower() or first.isdigit() or first == ","
            else:
                bare[word] += 1
    known = model.listed | model.dotted.keys()
    found = {
        word
        for word, count in dotted.items()
        if len(word) > 1 and goes_on[word] >= _FEWEST_IN_TEXT and count > _DOTTED_ODDS * bare[word]
    }
    plain = {
        word: count
        for word, count in bare.items()
        if word not in known and count >= FREQUENT and count > _DOTTED_ODDS * goes_on[word]
    }
    return replace(
        model, listed=model.listed | found - known - model.bare.keys(), bare=plain | model.bare
    )


def _count_words(
    sentences: Sequence[Written], listed: set[str], common: set[str], base: StopModel
) -> StopModel:
    forms = Counter(form for one in sentences for form in one.forms if form[0].isalpha())
    inside = Counter(form for one in sentences for form in one.forms[1:] if form[0].isalpha())
    dotted, bare = Counter(base.dotted), Counter(base.bare)
    for form, count in forms.items():
        if form.endswith("."):
            dotted[form[:-1].lower()] += count
    listed = base.listed | {form[:-1].lower() for form in listed}
    for form, count in forms.items():
        word = form.lower()
        if len(word) <= LONGEST_STEM or word in dotted or word in listed:
            bare[word] += count
    # Only a word that begins sentences or is frequent is worth the room.
    common = common | {
        form
        for form, count in inside.items()
        if form.islower()
        and count > 2 * inside[form.capitalize()]
        and count + forms[form.capitalize()] > 1
    }
    return StopModel(listed, dict(dotted), dict(bare), base.common | common, dict(base.weights))


def _examples(model: StopModel, sentences: Sequence[Written]) -> Iterator[tuple[Stop, bool, float]]:
    """Each doubtful full stop, whether it belongs to its word, and its sentence's weight."""
    pieces, ends = [], []
    for one in sentences:
        pieces += ["\n\n"] * one.new_paragraph
        pieces += [form + " " * space for form, space in zip(one.forms, one.spaces, strict=True)]
        ends.append(len(pieces))
    text, edges = "".join(pieces), [0, *accumulate(map(len, pieces))]
    cuts, ends = set(edges), [edges[end] for end in ends]
    for at, stem in find_stops(text):
        belongs, word = at not in cuts, stem.lower()
        # New text has not been counted, so each example is described without its own count.
        counts = model.dotted if belongs else model.bare
        own = int(word in counts and counts[word] > 0)
        if own:
            counts[word] -= 1
        stop = model.describe(text, at, stem)
        if own:
            counts[word] += 1
        if stop is not None:
            yield stop, belongs, sentences[bisect_right(ends, at)].weight
