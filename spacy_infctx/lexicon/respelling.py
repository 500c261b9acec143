"""Rewriting a text's words into those that the treebank used."""

import unicodedata
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from spacy_infctx.batch import Batch

_BRACKETS = {"-LRB-": "(", "-RRB-": ")", "-LSB-": "[", "-RSB-": "]", "-LCB-": "{", "-RCB-": "}"}
_STRAIGHT, _OPENING, _CLOSING = '"', "“", "”"
_DOUBLE_QUOTES = frozenset('"“”„«»')
# Marks, and what may stand in for them if the treebank lacks them, in order of preference.
_STAND_INS = [
    (["“", "„", "«", "``"], ["``", "“", '"', "«", "„", "”", "»", "'"]),
    (["”", "»", "''"], ["''", "”", '"', "»", "“", "«", "'"]),
    (["‘", "‚", "‹", "`"], ["`", "‘", "'", '"']),
    (["›", "’", "'"], ["'", "’", '"']),
    (["–", "—", "―", "--"], ["--", "–", "—", "-"]),
    (["‐", "‑", "−"], ["-"]),
    (["…", "..."], ["...", "…"]),
    (["[", "{"], ["("]),
    (["]", "}"], [")"]),
]
_MARKS = {_STRAIGHT, *(mark for marks, others in _STAND_INS for mark in marks + others)}
_FAMILIAR = 3  # times that a mark must occur to count as the treebank's own


class Respelling(NamedTuple):
    mark_counts: dict[str, int]
    # For the paper's recipe: the words seen more than once, and the signatures of the others.
    kept: dict[str, int]

    @classmethod
    def fit(cls, batch: Batch, signatures: bool, base: "Respelling | None") -> "Respelling":
        totals = np.bincount(batch.tokens, minlength=len(batch.forms)).tolist()
        counts: Counter[str] = Counter()
        for form, count in zip(batch.forms, totals, strict=True):
            counts[_BRACKETS.get(form) or unicodedata.normalize("NFC", form)] += count
        marks = Counter({mark: counts[mark] for mark in sorted(_MARKS) if counts[mark]})
        marks.update(base.mark_counts if base else {})
        if not signatures:
            return cls(dict(marks), {})
        kept = Counter({form: count for form, count in counts.items() if count > 1})
        for form, count in counts.items():
            if count == 1:
                kept.update(_signature(form, initial) for initial in (False, True))
        return cls(dict(marks), dict(kept))

    def apply(self, batch: Batch) -> Batch:
        aliases = self._aliases()
        if foreign := aliases.keys() & batch.forms:
            if quotes := foreign & _DOUBLE_QUOTES:
                batch = _direct_quotes(batch, quotes)
            batch = batch._replace(forms=[aliases.get(form, form) for form in batch.forms])
        return _with_signatures(batch, self.kept) if self.kept else batch

    def _aliases(self) -> dict[str, str]:
        own = {mark for mark, count in self.mark_counts.items() if count >= _FAMILIAR}
        aliases = {}
        for marks, others in _STAND_INS:
            stand_in = next((other for other in others if other in own), None)
            if stand_in:
                aliases.update({mark: stand_in for mark in marks if mark not in own})
        aliases.update({name: aliases.get(mark, mark) for name, mark in _BRACKETS.items()})
        if _STRAIGHT not in own:
            aliases[_STRAIGHT] = _OPENING
        return aliases


def _direct_quotes(batch: Batch, marks: set[str]) -> Batch:
    """Make quotes open and close by turns, since languages disagree on which mark does which.

    In a sentence with an odd number of them, a mark that has a direction keeps it, and a straight
    one at the end closes.
    """
    quotes = np.flatnonzero(np.array([form in marks for form in batch.forms])[batch.tokens])
    sentence = np.searchsorted(batch.starts, quotes, "right") - 1
    turn = np.arange(len(quotes)) - np.searchsorted(sentence, sentence)
    closes = turn % 2 | (quotes + 1 == batch.starts[sentence + 1])
    is_straight = np.array([batch.forms[form] == _STRAIGHT for form in batch.tokens[quotes]], bool)
    redirected = is_straight | (np.bincount(sentence)[sentence] % 2 == 0)
    tokens = batch.tokens.copy()
    tokens[quotes[redirected]] = len(batch.forms) + closes[redirected]
    return batch._replace(forms=[*batch.forms, _OPENING, _CLOSING], tokens=tokens)


def _signature(form: str, initial: bool, ending: bool = True) -> str:
    case = "upper" if form.isupper() else "title" if form[:1].isupper() else "lower"
    features = [
        case,
        "first" * (initial and case != "lower"),
        "digit" * any(character.isdigit() for character in form),
        "dash" * ("-" in form),
        form[-2:].lower() * (ending and len(form) > 3 and form[-2:].isalpha()),
    ]
    return " ".join(["<unknown>", *features])


def _with_signatures(batch: Batch, kept: Mapping[str, int]) -> Batch:
    """The paper's words: case-sensitive, and rare ones replaced by their look and position."""
    names = {form: number for number, form in enumerate(kept)}

    def rename(form: str, initial: bool) -> str:
        form = unicodedata.normalize("NFC", form)
        options = form, _signature(form, initial), _signature(form, initial, ending=False)
        number = next((names[option] for option in options if option in names), len(names))
        # Letters that have no case, so that the lexicon sees nothing but the word's identity.
        return chr(0x4E00 + number // 4096) + chr(0x4E00 + number % 4096)

    tokens = 2 * batch.tokens
    tokens[batch.starts[:-1]] += 1
    forms = [rename(form, initial) for form in batch.forms for initial in (False, True)]
    return batch._replace(forms=forms, tokens=tokens)
