"""Rewriting a text's words into those that the treebank used."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.lexicon.forms import Forms

_BRACKETS = {"-LRB-": "(", "-RRB-": ")", "-LSB-": "[", "-RSB-": "]", "-LCB-": "{", "-RCB-": "}"}
_ENTITIES = {"&quot;": '"', "&amp;": "&", "&lt;": "<", "&gt;": ">"}
_STRAIGHT, _LEFT_QUOTE, _RIGHT_QUOTE = '"', "“", "”"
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


@dataclass(frozen=True)
class Respelling:
    mark_counts: dict[str, int]

    @classmethod
    def fit(cls, batch: Batch, base: "Respelling | None") -> "Respelling":
        counts = count_forms(batch)
        marks = Counter({mark: counts[mark] for mark in sorted(_MARKS) if counts[mark]})
        marks.update(base.mark_counts if base else {})
        return cls(dict(marks))

    def apply(self, batch: Batch) -> Batch:
        """The batch with the treebank's own marks in place of those that it lacks."""
        aliases = self._aliases
        if aliases.keys().isdisjoint(forms := batch.forms.plain):
            return batch
        if quotes := aliases.keys() & _DOUBLE_QUOTES & set(forms):
            batch, forms = _direct_quotes(batch, quotes), [*forms, _LEFT_QUOTE, _RIGHT_QUOTE]
        return batch._replace(forms=Forms(list(map(aliases.get, forms, forms))))

    @cached_property
    def _aliases(self) -> dict[str, str]:
        own = {mark for mark, count in self.mark_counts.items() if count >= _FAMILIAR}
        aliases = {}
        for marks, others in _STAND_INS:
            stand_in = next((other for other in others if other in own), None)
            if stand_in:
                aliases.update({mark: stand_in for mark in marks if mark not in own})
        aliases.update({name: aliases.get(mark, mark) for name, mark in _BRACKETS.items()})
        if _STRAIGHT not in own:
            aliases[_STRAIGHT] = _LEFT_QUOTE
        aliases.update({name: aliases.get(mark, mark) for name, mark in _ENTITIES.items()})
        return aliases


def count_forms(batch: Batch) -> Counter[str]:
    """How often each form occurs, made plain and with Penn's names for brackets undone."""
    totals = np.bincount(batch.tokens, minlength=len(batch.forms)).tolist()
    counts: Counter[str] = Counter()
    for form, count in zip(batch.forms.plain, totals, strict=True):
        counts[_BRACKETS.get(form, form)] += count
    return counts


def _direct_quotes(batch: Batch, marks: set[str]) -> Batch:
    """Make quotes open and close by turns, since languages disagree on which mark does which.

    In a sentence with an odd number of them, a mark that has a direction keeps it, and a straight
    one at the end closes. Such tokens point to the two places after the batch's last form.
    """
    quotes = np.flatnonzero(np.array([form in marks for form in batch.forms.plain])[batch.tokens])
    sentence = np.searchsorted(batch.starts, quotes, "right") - 1
    turn = np.arange(len(quotes)) - np.searchsorted(sentence, sentence)
    closes = turn % 2 | (quotes + 1 == batch.starts[sentence + 1])
    is_straight = np.array(
        [batch.forms.plain[form] == _STRAIGHT for form in batch.tokens[quotes]], bool
    )
    redirected = is_straight | (np.bincount(sentence)[sentence] % 2 == 0)
    tokens = batch.tokens.copy()
    tokens[quotes[redirected]] = len(batch.forms) + closes[redirected]
    return batch._replace(tokens=tokens)
