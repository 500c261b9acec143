"""How a form becomes its lemma: an edit at its end, one at its front, and a change of case."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

N_CASES = 4
KEEP, TO_LOWER, TO_TITLE, TO_UPPER = range(N_CASES)

_SHORTEST_STEM = 3  # fewer letters inside a form match the start of its lemma by accident
_LEAST_LEMMAS = 2  # that must share a front edit; otherwise the form counts as irregular
_FINAL_SIGMA = re.compile(r"(?<=\w)σ$")


class Edit(NamedTuple):
    strip: str
    add: str


NO_EDIT = Edit("", "")


def rewrite(form: str, front: int, head: str, back: int, tail: str, case: int) -> str:
    """The form with `head` for its first `front` letters and `tail` for its last `back`."""
    if case == KEEP and (head or tail) and form.isupper() and form[-2:].isalpha():
        case = TO_UPPER
    lemma = head + form[front : len(form) - back] + tail
    if case != KEEP:
        # str.lower would give "İ" a second dot.
        lower = lemma.replace("İ", "i").lower()
        if case == TO_UPPER:
            return lemma.upper()
        lemma = lower if case == TO_LOWER else lemma[:1].title() + lower[1:]
    # Spelled forms have only one lower case for "Σ", which Unicode gives two.
    return _FINAL_SIGMA.sub("ς", lemma) if lemma[-1:] == "σ" != form[-1] else lemma


def align(forms: Sequence[str], lemmas: Sequence[str]) -> list[tuple[Edit, Edit]]:
    """The front edit and the end edit of each pair."""
    fronts = list(map(_front_edit, forms, lemmas))
    support = Counter(front for front, _ in set(zip(fronts, lemmas, strict=True)))
    edits = []
    for form, lemma, front in zip(forms, lemmas, fronts, strict=True):
        front = front if support[front] >= _LEAST_LEMMAS else NO_EDIT
        form, lemma = form[len(front.strip) :], lemma[len(front.add) :]
        stem = min(len(form), len(lemma))
        while form[:stem] != lemma[:stem]:
            stem -= 1
        edits.append((front, Edit(form[stem:], lemma[stem:])))
    return edits


def _front_edit(form: str, lemma: str) -> Edit:
    """The edit at a form's front: it drops a prefix, or adds the lemma's joining mark."""
    if not lemma.isalnum():
        marks = [
            at for at, mark in enumerate(lemma[:-1]) if not mark.isalnum() and mark not in form
        ]
        if marks:
            part = "".join(letter for letter in lemma[: marks[-1]] if letter.isalnum())
            if part and form[:-1].startswith(part):
                return Edit(part, lemma[: marks[-1] + 1])
    start = form.find(lemma[:_SHORTEST_STEM])
    return Edit(form[:start], "") if start > 0 and len(lemma) >= _SHORTEST_STEM else NO_EDIT
