"""Changing a tokenizer's prefix, suffix and infix patterns to cut where a treebank does.

Each mistake suggests a few changes, from the general ("no cut at a hyphen between letters") to the
particular ("but cut after l'"). The change that mends most distinct strings is taken, again and
again, and each overrules those before it.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

PREFIX, SUFFIX, INFIX = "prefix_search", "suffix_search", "infix_finditer"
Cuts = tuple[int, ...]  # the offsets inside a string at which a token begins

_LETTER = r"[^\W\d_]"
_RUN = "{2,}"
_LEAST_GAIN = 3
_LONGEST = 60
_INNER = re.compile(r"(?<=[^\W_])[^\w\s.](?=[^\W_])")
_LEADING = re.compile(r"([^\w\s.])\1*")
_TRAILING = re.compile(r"([^\w\s.])\1*(?=\W*$)")
_WORD = re.compile(r"[^\W_]+")


class Change(NamedTuple):
    """Cut, or do not cut, on each side of `body`. The three parts are regular expressions."""

    affix: str
    left: str
    body: str
    right: str
    cut_before: bool
    cut_after: bool

    def applied_to(self, pattern: str) -> str:
        behind = f"(?<={self.left})" if self.left else ""
        site = f"{behind}{self.body}(?={self.right})"
        if self.affix != INFIX:
            site = f"^{site}" if self.affix == PREFIX else f"{behind}{self.body}$"
            is_cut = self.cut_before or self.cut_after
            return f"{site}|{pattern}" if is_cut else f"(?!{site})(?:{pattern})"
        past = f"(?<={self.left}{self.body})(?={self.right})"
        added = {(True, True): site, (True, False): f"(?={site})", (False, True): past}
        rest = f"(?!{site}|{past})(?:{pattern})"
        cuts = (self.cut_before, self.cut_after)
        return f"{added[cuts]}|{rest}" if cuts in added else rest


def learn_changes(
    gold: Mapping[str, Cuts], cut: Callable[[str], Cuts], *, edges: bool
) -> list[Change]:
    """The pattern changes that bring `cut` nearest to `gold`. Without `edges`, only infixes."""
    chunks = [chunk for chunk in gold if not chunk.isalpha() and len(chunk) <= _LONGEST]
    text = "\n".join(chunks)
    wanted, found = np.zeros((2, len(text) + 1), bool)
    suggested: Counter[Change] = Counter()
    start = 0
    for chunk in chunks:
        right, made = gold[chunk], cut(chunk)
        for offsets, marks in ((right, wanted), (made, found)):
            marks[[start + offset for offset in (0, *offsets, len(chunk))]] = True
        if right != made:
            suggested.update(_suggestions(chunk, right, made, edges))
        start += len(chunk) + 1
    effects = {
        change: _effect(change, text) for change, count in suggested.items() if count >= _LEAST_GAIN
    }

    def gain(change: Change) -> int:
        places, cuts = effects[change]
        mended = (wanted[places] == cuts).all(axis=1).sum()
        return int(mended - (wanted[places] == found[places]).all(axis=1).sum())

    changes = []
    while effects and gain(best := max(effects, key=gain)) >= _LEAST_GAIN:
        places, cuts = effects.pop(best)
        found[places] = cuts
        changes.append(best)
    return changes


def _effect(change: Change, text: str) -> tuple[np.ndarray, np.ndarray]:
    """The offsets [site, side] that a change decides, and whether it cuts on each side."""
    behind = "^" if change.affix == PREFIX else f"(?<={change.left})" if change.left else ""
    sites = re.finditer(f"{behind}{change.body}(?={change.right})", text, re.MULTILINE)
    places = np.array([site.span() for site in sites], np.int64).reshape(-1, 2)
    if change.body.endswith(_RUN):  # what matters most is that there is no cut inside it
        if change.affix == PREFIX:
            return places[:, 1:] + [-1, 0], np.array([False, True])
        return places[:, :1] + [0, 1], np.array([True, False])
    sides = {PREFIX: [1], SUFFIX: [0], INFIX: [0, 1]}[change.affix]
    return places[:, sides], np.array([change.cut_before, change.cut_after])[sides]


def _suggestions(chunk: str, right: Cuts, made: Cuts, edges: bool) -> Iterator[Change]:
    """The changes that could mend a miscut chunk, with the general first, as they win ties."""
    wrong = set(right) ^ set(made)
    for site in _INNER.finditer(chunk):
        at, body = site.start(), re.escape(site[0])
        if wrong & {at, at + 1}:
            lefts = [_class_of(chunk[at - 1]), *_endings(chunk[:at])]
            rights = [_class_of(chunk[at + 1]), *_beginnings(chunk[at + 1 :])]
            contexts = [(left, rights[0]) for left in lefts] + [(lefts[0], r) for r in rights[1:]]
            for left, following in contexts:
                yield Change(INFIX, left, body, following, at in right, at + 1 in right)
    if not edges:
        return
    if (run := _LEADING.match(chunk)) and wrong & {1, run.end()} and run.end() < len(chunk):
        if run.end() == 1:
            yield Change(PREFIX, "", re.escape(run[1]), _class_of(chunk[1]), False, 1 in right)
        elif 1 not in right:
            yield Change(PREFIX, "", re.escape(run[1]) + _RUN, "", False, True)
    for run in _TRAILING.finditer(chunk, 1):
        at, body = run.start(), re.escape(run[1])
        if len(run[0]) > 1:
            if at + 1 in wrong and at + 1 not in right:
                yield Change(SUFFIX, "", body + _RUN, r"[^\w\n]*$", True, False)
        elif at in wrong and chunk[at - 1].isalnum():
            for left in (_class_of(chunk[at - 1]), re.escape(chunk[at - 1])):
                yield Change(SUFFIX, left, body, r"[^\w\n]*$", at in right, False)
    for at in sorted(wrong & set(right)):
        # A clitic or a unit, as in "DON'T" and "7PM".
        ending = chunk[at : next((cut for cut in right if cut > at), None)]
        is_marked = chunk[at - 1].isdigit() or (chunk[at - 1].isalpha() and not ending.isalpha())
        if is_marked and ending[-1].isalpha() and len(ending) <= 4:
            left = _class_of(chunk[at - 1])
            yield Change(SUFFIX, left, re.escape(ending), r"[^\w\n]*$", True, False)


def _class_of(char: str) -> str:
    return _LETTER if char.isalpha() else r"\d" if char.isdecimal() else re.escape(char)


def _endings(before: str) -> list[str]:
    whole = [r"\b" + like for like in _like(_WORD.findall(before)[-1])]
    return [*whole, before[-1]] if before[-1].isalpha() else whole


def _beginnings(after: str) -> list[str]:
    return [like + r"\b" for like in _like(_WORD.findall(after)[0])]


def _like(word: str) -> list[str]:
    """A pattern for a short word in any case, or for any number of the same length."""
    if word.isdecimal():
        return [rf"\d{{{len(word)}}}"]
    return [f"(?i:{word.lower()})"] if len(word) <= 6 and word.isalpha() else []
