"""Restoring the readings that a list loses by giving each form only one lemma."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

RARER = "rarer"  # the tag of a form's less likely reading, so that a model can learn its worth
_SHORTEST_PART = 3  # of a compound
_FEWEST_LEMMAS = 20  # that must have a paradigm for it to be a pattern
_FEWEST_FORMS = 2  # of a lemma, to tell its pattern

Edit = tuple[str, str]  # what a form strips from its lemma's end, and what it adds


def restore_homographs(forms: list[str], lemmas: list[str], tags: list[str]) -> None:
    """Add the rows that a list with no tags has lost, and tag the rarer reading of each such form.

    A list has no frequencies, but a common lemma ends more compounds than a rare one.
    """
    if any(tags) or not (lost := sorted(_lost_readings(forms, lemmas))):
        return
    row_of = dict(zip(forms, range(len(forms)), strict=True))
    compounds = Counter(
        lemma[at:]
        for lemma in set(lemmas)
        for at in range(_SHORTEST_PART, len(lemma) - _SHORTEST_PART + 1)
        if lemma[:at] in row_of
    )
    for form, lemma in lost:
        row = row_of.get(form)
        is_commoner = row is not None and compounds[lemma] > 2 * compounds[lemmas[row]] + 1
        if row is not None and is_commoner:
            tags[row] = RARER
        forms.append(form)
        lemmas.append(lemma)
        tags.append("" if is_commoner else RARER)


def _lost_readings(forms: Sequence[str], lemmas: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Infer the (form, lemma) rows that a list lacks because it gives each form one lemma.

    A lemma gets the forms that it lacks of a common paradigm, where it has most of that paradigm
    and the list has given all the rest to other lemmas.
    """
    listed = set(forms)
    if len(listed) < len(forms):
        return
    listed.update(lemmas)
    edits: dict[str, list[Edit]] = defaultdict(list)
    for form, lemma in zip(forms, lemmas, strict=True):
        if form != lemma:
            edits[lemma].append(_edit(form, lemma))
    members: dict[frozenset[Edit], list[str]] = defaultdict(list)
    for lemma, own in edits.items():
        members[frozenset(own)].append(lemma)
    sizes = Counter({paradigm: len(own) for paradigm, own in members.items()})
    ranked = sorted(sizes, key=lambda paradigm: (-sizes[paradigm], sorted(paradigm)))
    patterns: dict[Edit, list[frozenset[Edit]]] = defaultdict(list)
    for paradigm in ranked:
        for edit in paradigm if sizes[paradigm] >= _FEWEST_LEMMAS else ():
            patterns[edit].append(paradigm)
    for paradigm, own_lemmas in members.items():
        gaps = [
            pattern - paradigm
            for pattern in patterns[min(paradigm)]
            if len(paradigm) >= _FEWEST_FORMS
            and paradigm < pattern
            and len(pattern) <= 2 * len(paradigm)
        ]
        for lemma in own_lemmas if gaps else ():
            for gap in gaps:
                if all(lemma.endswith(a) and lemma.removesuffix(a) + b in listed for a, b in gap):
                    yield from ((lemma.removesuffix(a) + b, lemma) for a, b in gap)
                    break


def _edit(form: str, lemma: str) -> Edit:
    stem = len(lemma)
    while not form.startswith(lemma[:stem]):
        stem -= 1
    return lemma[stem:], form[stem:]
