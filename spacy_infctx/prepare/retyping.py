"""Sentences as they might have been typed, to teach what a treebank's own text seldom shows."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from random import Random
from string import ascii_uppercase

from spacy_infctx.examples import NO_EXAMPLES, shipped_file
from spacy_infctx.examples.abbreviation_list import shipped_abbreviations
from spacy_infctx.examples.read import Example, read_lines_of_examples
from spacy_infctx.prepare.edits import INSERTED, capitalised, inserted
from spacy_infctx.prepare.layouts import laid_out
from spacy_infctx.prepare.sources import Sources
from spacy_infctx.segmenter.stops import ENDS, LEADS, WORD
from spacy_infctx.segmenter.written import Written
from spacy_infctx.treebank import Sentence

_TOKEN = re.compile(r"(\w+(?:[.,:/'-]\w+)*(?:\.(?!\.))?|\.+|\S)(\s*)")
_MOST_SENTENCES, _MOST_IN_FOLD = 5000, 500  # to retype, which bounds the time
# Beside a treebank's sentence, which the tokenizer reads once and the senter five times.
_STOP_WEIGHT, _SHIPPED_WEIGHT = 0.3, 2.0  # for the tokenizer
_SENTER_WEIGHT, _BOUNDARY_WEIGHT = 3.0, 5.0
_NAME_LIKE = ("NOUN", "PROPN", "")  # the last is for a treebank with no tags


class Retyper:
    """Makes training text from a treebank's sentences and the package's data for its language."""

    def __init__(self, sources: Sources) -> None:
        self.roles = shipped_abbreviations(sources.lang)
        leading, self._ending, self._words = (
            [f"{stem}." for stem, own in self.roles.items() if own == role and stem[0] != "-"]
            for role in (LEADS, ENDS, WORD)
        )
        # The senter ignores case, so it must not take "th." for the name "Th.".
        self.leading = [word for word in leading if word.lower() not in self._ending]
        files = [shipped_file(sources.lang), shipped_file(sources.lang, "sentences")]
        is_wanted = sources.examples != NO_EXAMPLES
        lines = [
            line for file in files if file and is_wanted for line in read_lines_of_examples(file)
        ]
        self._passages = [list(_cut(line.example, self.roles)) for line in lines]
        self._shipped = [one for passage in self._passages for one in passage]

    def shipped_boundaries(self) -> list[Written]:
        """The shipped examples that have two sentences or a stop inside one, as running text."""
        found = [
            one._replace(weight=_BOUNDARY_WEIGHT)
            for passage in self._passages
            if passage[1:] or any(form.endswith(".") for form in passage[0].forms[:-1])
            for one in passage
        ]
        return [*found, *(_stop_attached(one) if _ends_in_label(one) else one for one in found)]

    def shipped_apostrophes(self) -> list[Sentence]:
        """The shipped words with an apostrophe inside, as a sentence, if there are any.

        A treebank's text may have lost the space after a genitive's, and would teach to cut there.
        """
        words = [form for one in self._shipped for form in one.forms if "'" in form[1:-1]]
        return [Sentence(words, [""] * len(words))] if words else []

    def for_tokenizer(self, sentences: Sequence[Written]) -> list[Written]:
        """Running text with many stops after letters, numbers and short words."""
        rng = Random(0)
        sentences = self._with_names(sentences[:_MOST_SENTENCES], rng)
        changed = list(_with_letters_and_numbers(sentences, rng))
        for one, _ in _stopped(sentences[::5], rng) if self._words else ():
            word = rng.choice(self._words).removesuffix(".")
            word = word.title() if len(word) > 1 and rng.random() < 0.3 else word
            changed.append(inserted(one, len(one.forms) - 1, word))
        shipped = [one._replace(weight=_SHIPPED_WEIGHT) for one in self._shipped]
        return shipped + [
            one._replace(weight=one.weight * _STOP_WEIGHT, new_paragraph=rng.random() < 0.15)
            for one in changed
        ]

    def for_senter(self, sentences: Sequence[Written], seed: int) -> list[Written]:
        """Running text with line breaks, and with last words that a tokenizer left their stops."""
        sentences = self._with_names(sentences[:_MOST_IN_FOLD], rng := Random(seed))
        changed = list(_with_letters_and_numbers(sentences, rng))
        changed += self._with_abbreviations(sentences, rng)
        changed = [_stop_attached(one) if one.tags[-2] == INSERTED else one for one in changed]
        pool = [*sentences, *changed[::10]]
        text = [one._replace(weight=one.weight * _SENTER_WEIGHT) for one in changed]
        return [*text, *laid_out(pool, self._shipped, rng)]

    def _with_names(self, sentences: Sequence[Written], rng: Random) -> list[Written]:
        """The sentences with names for some nouns, as a treebank may have too few to learn from."""
        places = ((one, at) for one in (*sentences, *self._shipped) for at in _names(one))
        names, changed = [one.forms[at] for one, at in places], []
        for one in sentences:
            nouns = [at for at in _nouns(one) if one.tags[at - 1] == "ADP"]
            if names and nouns and not _names(one) and rng.random() < 0.6:
                at = rng.choice(nouns)
                kept = one.forms[: at + rng.randint(0, 1)]  # with the noun, as if it were a title
                name = rng.choices(names, k=rng.randint(1, 2))
                new = [*kept[at:], *name]
                one = one._replace(
                    forms=[*kept, *name, *one.forms[at + 1 :]],
                    spaces=[*one.spaces[:at], *[True] * (len(new) - 1), *one.spaces[at:]],
                    tags=[*one.tags[: len(kept)], *["PROPN"] * len(name), *one.tags[at + 1 :]],
                )
            changed.append(one)
        return changed

    def _with_abbreviations(self, sentences: Sequence[Written], rng: Random) -> Iterator[Written]:
        """Versions of the sentences with a listed abbreviation inside them or at their end."""
        listed = set(self._ending)
        # Those that the treebank has are the likeliest, and it seldom shows them last.
        seen = [form for one in sentences for form in one.forms if form in listed]
        for one, inner in _stopped(sentences, rng) if self.leading and listed else ():
            ending = rng.choice(rng.choice((self._ending, seen or self._ending)))
            others = [at for at in inner if not one.forms[at].islower()]
            if _ends_in_noun(one) and rng.random() < 0.4:
                yield inserted(one, len(one.forms) - 1, ending.removesuffix("."))
            if rng.random() < 0.5:
                at = rng.choice(others or inner)
                yield inserted(capitalised(one, at), at, rng.choice(self.leading))
            if rng.random() < 0.2:  # with no capitals, lower case after it is in doubt too
                lower = one._replace(forms=list(map(str.lower, one.forms)))
                yield inserted(lower, rng.choice(inner), ending)
            if others := [at for at in others if not one.forms[at].istitle()]:
                yield inserted(one, rng.choice(others), ending)


def _with_letters_and_numbers(sentences: Sequence[Written], rng: Random) -> Iterator[Written]:
    """Versions of the sentences that end in one of those, or have an initial or an ordinal."""
    has_ordinals = any(_is_ordinal(form) for one in sentences for form in one.forms[:-1])
    for one, _ in _stopped(sentences, rng):
        letter, number = rng.choice(ascii_uppercase), rng.randint(1, rng.choice((9, 40, 200)))
        if _ends_in_noun(one) and (one.forms[-2].islower() or rng.random() < 0.3):
            yield inserted(one, len(one.forms) - 1, rng.choice((letter, str(number))))
        if names := _names(one):
            named = inserted(one, at := rng.choice(names), f"{letter}.")
            yield inserted(named, at, f"{rng.choice(ascii_uppercase)}.") if number < 3 else named
        if (nouns := _nouns(one)) and has_ordinals and rng.random() < 0.3:
            at = rng.choice(nouns)
            yield inserted(capitalised(one, at), at, f"{rng.randint(1, 9)}.")


def _names(one: Written) -> list[int]:
    """The places of the words that have a capital and follow a word."""
    pairs = enumerate(pairwise(one.forms), 1)
    return [at for at, (x, form) in pairs if form.istitle() and form.isalpha() and x[0].isalpha()]


def _nouns(one: Written) -> list[int]:
    """The places of the nouns that follow a preposition or a determiner."""
    pairs = enumerate(pairwise(one.tags), 1)
    return [at for at, (before, tag) in pairs if tag == "NOUN" and before in ("ADP", "DET")]


def _stopped(sentences: Sequence[Written], rng: Random) -> Iterator[tuple[Written, list[int]]]:
    """Those that end in a full stop, shuffled, each with its later tokens that follow a space."""
    for one in rng.sample(sentences, len(sentences)):
        inner = [at for at in range(1, len(one.forms) - 1) if one.spaces[at - 1]]
        if inner and one.forms[-1] == ".":
            yield one._replace(new_paragraph=False), inner


def _ends_in_noun(one: Written) -> bool:
    return one.tags[-2] in _NAME_LIKE and one.forms[-2].isalpha()


def _is_ordinal(form: str) -> bool:
    return form.endswith(".") and form[:-1].isdecimal()


def _ends_in_label(one: Written) -> bool:
    """Whether a letter or a number comes before its final stop."""
    word = "".join(one.forms[-2:-1])
    return one.forms[-1] == "." and (word.isdecimal() or word.isupper())


def _stop_attached(one: Written) -> Written:
    """The sentence with its final stop in the word before, as a tokenizer may leave it."""
    forms = [*one.forms[:-2], one.forms[-2].removesuffix(".") + "."]
    return one._replace(forms=forms, spaces=[*one.spaces[:-2], True], tags=one.tags[:-1])


def _cut(example: Example, roles: Mapping[str, str]) -> Iterator[Written]:
    """An example's sentences. Each stop belongs to its word, but a final one only if listed."""
    for start, end in pairwise([0, *example.boundaries, len(example.text)]):
        forms, spaces = map(list, zip(*_TOKEN.findall(example.text[start:end]), strict=True))
        stem = forms[-1].removesuffix(".")
        if stem != forms[-1] and stem[:1].isalnum() and roles.get(stem) != ENDS:
            forms[-1:], spaces[-1:] = [stem, "."], ["", ""]
        yield Written(forms, [*map(bool, spaces[:-1]), True], [""] * len(forms), not start, 1.0)
