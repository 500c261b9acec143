"""The lemmas of the treebank, the word list and any silver text, and what is known of each."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from spacy_infctx.compounds.edits import Edit, edit_between
from spacy_infctx.compounds.words import (
    ADJECTIVE,
    ADVERB,
    CLASSES,
    CLOSED,
    LONGEST,
    NAME,
    NOUN,
    is_spelled,
    key_of,
)
from spacy_infctx.storage.fields import Fields
from spacy_infctx.treebank import Sentence

_UNINFLECTED = 0.9  # of a label's words, for its silver words to be taken as lemmas
_FEWEST_SILVER = 2  # tokens of a word that only silver text has
_NOUN_SHARE = 0.1  # of a word's tokens, for it to count as a noun, as most parts are
_MOST_INFLECTIONS = 100

Paradigm = frozenset[Edit]  # what gives each of a lemma's other forms
Token = tuple[str, str, str, str]  # word, lemma, part of speech and features; all but one may be ""


class Vocabulary(NamedTuple):
    words: list[str]  # sorted, as `key_of` gives them
    classes: np.ndarray  # [word]
    counts: np.ndarray  # [word]: its tokens
    paradigms: list[Paradigm]  # [word]: empty unless it is listed
    forms: set[str]  # all that the list has
    irregular: dict[str, str]  # the noun for each stem that inflection has changed
    inflections: list[Edit]  # the commonest first
    capitals: bool  # whether common nouns begin with one

    @property
    def rates(self) -> np.ndarray:
        """[word]: its count, in a text that has as many tokens as there are words."""
        return self.counts * (len(self.words) / max(self.counts.sum(), 1))


def gather(
    gold: Sequence[Sentence],
    silver: Sequence[Sentence],
    rows: tuple[Sequence[str], Sequence[str]],
    base: Fields | None = None,
) -> Vocabulary:
    """`rows` has the word list's forms and lemmas, and `base` is a model whose counts are added."""
    tokens = Counter(_tokens(gold))
    nouns = [lemma or word for word, lemma, pos, _ in tokens if pos == "NOUN"]
    capitals = 2 * sum(noun[:1].isupper() for noun in nouns) > len(nouns)
    inflected: dict[str, list[str]] = defaultdict(list)
    for form, lemma in zip(*rows, strict=True):
        inflected[lemma].append(form)
    listed = {key_of(lemma): lemma for lemma in sorted(inflected)}  # lower case comes last
    names = {key for key, lemma in listed.items() if lemma[:1].isupper() and not capitals}

    seen = _count(tokens, Counter(_tokens(silver)), rows)
    if base:
        for at in np.flatnonzero(base["counts"]):
            seen[base["words"][at]][int(base["classes"][at])] += int(base["counts"][at])
    words = sorted(word for word in {*listed, *seen} if len(word) <= LONGEST and is_spelled(word))
    distinct: dict[Paradigm, Paradigm] = {}
    paradigms = []
    for lemma in (listed.get(word, "") for word in words):
        own = frozenset([edit_between(lemma, f) for f in inflected.get(lemma, ()) if f != lemma])
        paradigms.append(distinct.setdefault(own, own))
    classes = _classes(words, seen, paradigms, names)
    counts = np.array([seen[word].total() if word in seen else 0 for word in words], np.int64)
    common = [at for at in np.argsort(counts, kind="stable") if counts[at] and classes[at] == NOUN]
    irregular = _irregular_stems({words[at]: paradigms[at] for at in common}, set(words))
    inflections = _inflections(tokens, paradigms)
    return Vocabulary(
        words, classes, counts, paradigms, set(rows[0]), irregular, inflections, capitals
    )


def _tokens(sentences: Sequence[Sentence]) -> Iterator[Token]:
    for one in sentences:
        blank = [""] * len(one.words)
        lemmas, pos, morphs = one.lemmas or blank, one.pos or blank, one.morphs or blank
        yield from zip(one.words, lemmas, pos, morphs, strict=True)


def _count(
    gold: Counter[Token], silver: Counter[Token], rows: tuple[Sequence[str], Sequence[str]]
) -> dict[str, Counter[int]]:
    """Each lemma's tokens by class.

    A word with no lemma takes the treebank's, or itself if its label is seldom inflected, or else
    the list's.
    """
    own = {(key_of(word), pos): lemma for word, lemma, pos, _ in sorted(gold, key=gold.__getitem__)}
    same, labelled = Counter[tuple[str, str]](), Counter[tuple[str, str]]()
    for word, lemma, pos, morph in gold:
        labelled[pos, morph] += bool(lemma)
        same[pos, morph] += key_of(word) == key_of(lemma)
    lacking = {key_of(word) for word, lemma, *_ in [*gold, *silver] if not lemma}
    listed = {form: lemma for form, lemma in zip(*rows, strict=True) if form in lacking}
    seen: dict[str, Counter[int]] = defaultdict(Counter)
    for tokens, fewest in (gold, 1), (silver, _FEWEST_SILVER):
        for (word, lemma, pos, morph), count in tokens.items():
            key, label = key_of(word), (pos, morph)
            if not (lemma := lemma or own.get((key, pos), "")):
                if labelled[label] and same[label] >= _UNINFLECTED * labelled[label]:
                    lemma = key if count >= fewest or key in listed else ""
                else:
                    lemma = listed.get(key, key if tokens is gold else "")
            if (lemma := key_of(lemma)) and pos != "X":
                kind = CLASSES.get(pos, CLOSED)
                # Some treebanks give an adverb the lemma of its adjective.
                is_derived = kind == ADVERB and key != lemma and key.startswith(lemma[:-1])
                seen[lemma][ADJECTIVE if is_derived else kind] += count
    return seen


def _classes(
    words: Sequence[str],
    seen: Mapping[str, Counter[int]],
    paradigms: Sequence[Paradigm],
    names: set[str],
) -> np.ndarray:
    """Each word's usual class in the text, or else the one that its paradigm's edits vote for."""
    found = {
        word: NOUN if own[NOUN] >= _NOUN_SHARE * own.total() else own.most_common(1)[0][0]
        for word, own in seen.items()
    }
    votes: dict[Edit, np.ndarray] = defaultdict(lambda: np.zeros(NAME))
    pairs = Counter(zip((found.get(word, CLOSED) for word in words), paradigms, strict=True))
    for (kind, paradigm), count in pairs.items():
        for edit in paradigm if kind < NAME else ():
            votes[edit][kind] += count
    shares = {edit: own / (own.sum() + 1) for edit, own in votes.items()}
    guesses = {
        paradigm: int(np.argmax(sum(shares.get(edit, 0) for edit in sorted(paradigm))))
        for paradigm in set(paradigms)
    }
    classes = []
    for word, paradigm in zip(words, paradigms, strict=True):
        kind = found.get(word, NAME)
        # A text may have a listed common word only as a name.
        is_common = word not in names and (paradigm or word not in found)
        classes.append(guesses[paradigm] if kind == NAME and is_common else kind)
    return np.array(classes, np.int64)


def _irregular_stems(nouns: Mapping[str, Paradigm], words: set[str]) -> dict[str, str]:
    """The shortest form of each noun that changes more than its last letter. The last noun wins."""
    stems = {}
    for noun, paradigm in nouns.items():
        if changed := [(len(add), add, strip) for strip, add in paradigm if len(strip) > 1]:
            _, add, strip = min(changed)
            stems[noun.removesuffix(strip) + add] = noun
    return {stem: noun for stem, noun in stems.items() if stem not in words and is_spelled(stem)}


def _inflections(tokens: Iterable[Token], paradigms: Sequence[Paradigm]) -> list[Edit]:
    counts = Counter(
        edit_between(key_of(lemma), key_of(word))
        for word, lemma, *_ in tokens
        if lemma and key_of(word) != key_of(lemma)
    )
    for paradigm, count in Counter(paradigms).items():
        counts.update(dict.fromkeys(paradigm, count))
    usual = sorted((-n, edit) for edit, n in counts.items() if n > 1 and is_spelled(edit[1]))
    return [edit for _, edit in usual[:_MOST_INFLECTIONS]]
