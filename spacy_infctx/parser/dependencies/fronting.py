"""Copies of a treebank's clauses in which the object comes first and the subject after the verb.

Where a language has that order, a treebank shows it too seldom for a parser to doubt that a first
noun is the subject. Bare nouns of time and measure are moved too, as they look the same.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from spacy_infctx.treebank.heads import find_head_fault
from spacy_infctx.treebank.sentence import ROOT_RELATION, Origin, Sentence

_MOST_COPIES = 700
_FEWEST_FRONTED = 10  # main clauses that begin with a noun as their object
_INVERTED = 0.8  # the least share of those in which the subject follows the finite verb
_LONGEST_PHRASE = 7  # words
_FEWEST_SUBJECTS, _SUBJECTS_PER_OBJECT = 5, 50  # for a word's form to show that it is the subject
_NOUNS = ("NOUN", "PROPN")
_LEFT_OUT = ("punct", "conj", "advcl", "parataxis")


class Copy(NamedTuple):
    sentence: Sentence
    source: list[int]  # [word]: its place in the original


class _Clause(NamedTuple):
    """Words are counted from 0."""

    verb: int
    finite: int  # its first auxiliary, or itself
    subject: int
    dependents: list[int]


def fronted_copies(sentences: Sequence[Sentence], seed: int) -> dict[int, Copy]:
    """A copy for some gold sentences, by their place. None unless the treebank has this order."""
    clauses = {
        at: list(_clauses(one)) for at, one in enumerate(sentences) if one.origin == Origin.GOLD
    }
    if not _inverts([(sentences[at], each) for at, own in clauses.items() for each in own]):
        return {}
    nominatives = _nominatives([sentences[at] for at in clauses])
    copies: dict[int, Copy] = {}
    for at in np.random.default_rng(seed).permutation(list(clauses)).tolist():
        one = sentences[at]
        for clause in clauses[at]:
            # Otherwise the copy could as well be read with its subject first.
            if clause.finite != clause.verb or one.words[clause.subject].lower() in nominatives:
                for copy in _copies(one, clause):
                    copies.setdefault(at, copy)
        if len(copies) == _MOST_COPIES:
            break
    return copies


def _clauses(one: Sentence) -> Iterator[_Clause]:
    """The sentence's verbs that have one subject."""
    heads, deps, pos = one.heads or [], one.deps or [], one.pos or []
    if not len(heads) == len(deps) == len(pos) == len(one.words) or find_head_fault(heads):
        return
    for verb in (at for at, own in enumerate(pos) if own == "VERB"):
        dependents = [at for at, head in enumerate(heads) if head == verb + 1]
        subjects = [at for at in dependents if deps[at] == "nsubj"]
        if len(subjects) == 1:
            finite = min([verb, *(at for at in dependents if deps[at] == "aux")])
            yield _Clause(verb, finite, subjects[0], dependents)


def _inverts(clauses: Sequence[tuple[Sentence, _Clause]]) -> bool:
    """Whether main clauses may begin with their object, and then have the subject after a verb."""
    follows = [
        clause.subject > clause.finite
        for one, clause in clauses
        for at in clause.dependents
        if one.heads and not one.heads[clause.verb]
        if at < clause.finite and _noun_relation(one, at) == "obj"
    ]
    return len(follows) >= _FEWEST_FRONTED and sum(follows) >= _INVERTED * len(follows)


def _nominatives(sentences: Sequence[Sentence]) -> set[str]:
    """The words that are subjects, and hardly ever objects."""
    counts = Counter(
        (word.lower(), dep)
        for one in sentences
        for word, pos, dep in zip(one.words, one.pos or (), one.deps or (), strict=False)
        if pos == "PRON"
    )
    return {
        word
        for (word, dep), count in counts.items()
        if dep == "nsubj"
        and count >= max(_FEWEST_SUBJECTS, _SUBJECTS_PER_OBJECT * counts[word, "obj"])
    }


def _noun_relation(one: Sentence, word: int) -> str:
    """A noun's relation, and "" for any other word."""
    return one.deps[word] if one.deps and one.pos and one.pos[word] in _NOUNS else ""


def _copies(one: Sentence, clause: _Clause) -> Iterator[Copy]:
    """The clause as a sentence, with each of its objects and bare nouns in turn coming first."""
    heads, deps, morphs = one.heads or [], one.deps or [], one.morphs
    phrases = {at: _phrase(heads, at) for at in clause.dependents}
    subject = phrases[clause.subject]
    is_relative = any(each in deps[clause.verb] for each in ("acl", "relcl"))
    if is_relative or len(subject) > _LONGEST_PHRASE or (morphs and "Rel" in morphs[subject[0]]):
        return
    kept = [at for at in phrases if at > clause.finite and deps[at] not in _LEFT_OUT]
    rest = {clause.verb, *(word for at in kept for word in phrases[at])} - {clause.finite, *subject}
    stop = [len(deps) - 1] if deps[-1] == "punct" else []
    for at in kept:
        first = phrases[at]
        is_bare = not any(heads[word] == at + 1 and deps[word] == "case" for word in first)
        is_whole = first[-1] - first[0] < len(first) <= _LONGEST_PHRASE
        if _noun_relation(one, at) in ("obj", "obl", "obl:tmod") and is_bare and is_whole:
            order = [*first, clause.finite, *subject, *sorted(rest - set(first))]
            order += [word for word in stop if word not in order]
            yield Copy(_reordered(one, order, clause.verb, subject[0]), order)


def _phrase(heads: Sequence[int], head: int) -> list[int]:
    """A word and all that it governs, in order."""
    words = [head]
    for word in words:
        words += [at for at, own in enumerate(heads) if own == word + 1]
    return sorted(words)


def _reordered(one: Sentence, order: list[int], root: int, moved: int) -> Sentence:
    """The sentence of some of its words, in which `moved` is no longer first.

    A word that loses its head hangs on the `root`.
    """
    heads, deps, pos = one.heads or [], one.deps or [], one.pos or []
    place = {word + 1: at for at, word in enumerate(order, 1)}
    words = [
        one.words[at].lower() if at == moved and pos[at] != "PROPN" else one.words[at]
        for at in order
    ]
    words[0] = words[0][:1].upper() + words[0][1:]
    return Sentence(
        words,
        [one.tags[at] for at in order],
        heads=[0 if at == root else place.get(heads[at], place[root + 1]) for at in order],
        lemmas=one.lemmas and [one.lemmas[at] for at in order],
        deps=[ROOT_RELATION if at == root else deps[at] for at in order],
        weight=min(one.weight, 1.0),
    )
