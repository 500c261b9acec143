"""Text as people type it: plain letters for accented ones, new symbols, and addresses."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product

import numpy as np

from spacy_infctx.kernels.hashing import HashTable, pairs
from spacy_infctx.lexicon.addresses import is_address
from spacy_infctx.lexicon.batch import FREE, Batch
from spacy_infctx.lexicon.casing import KNOWN, USUALLY_LOWER
from spacy_infctx.lexicon.model import Lexicon
from spacy_infctx.lexicon.spelling import LOWER, TITLE, Spelling, spell
from spacy_infctx.lexicon.text import EncodedText, SpellingCheck, encode
from spacy_infctx.lexicon.wordlist.model import are_listed
from spacy_infctx.storage.fields import Fields, require

_FEWEST_CAPITALS = 5
OUTWEIGHS_LIST = 20  # a word seen this often is likelier than a listed one that is never seen
_MOST_SPELLINGS = 16  # that are tried for one word
# By Unicode category, or by its first letter. A mark of any other category is a symbol.
_KINDS = {"Sc": "currency", "N": "number", "P": "punctuation", "Cf": "punctuation"}
_EMOTICON = re.compile(r"[:;=]-?([DPpOoSs])\1*")


def symbol_kind(form: str) -> str | None:
    """A token's kind, such as "address", "number" or "currency", or None for a word."""
    if any(map(str.isalpha, form)):
        return "address" if is_address(form) else "symbol" if _EMOTICON.fullmatch(form) else None
    if any(map(str.isdigit, form)):
        return "number"
    categories = map(unicodedata.category, form)
    kinds = {_KINDS.get(name) or _KINDS.get(name[0], "symbol") for name in categories}
    return max(kinds, key=["punctuation", "currency", "symbol", "number"].index, default=None)


@dataclass(frozen=True)
class Variants:
    """How to read a word that neither the treebank nor the word list has as it is typed."""

    lexicon: Lexicon
    digraphs: dict[str, str]  # two plain letters, and the treebank's letter that they may stand for
    rare_digraphs: list[str]  # those that seldom stand for themselves
    bare_words: HashTable  # from the key of a word without its accents to the word
    # The characters of the treebank's words that have no letter, each with the tag for a new run
    # of such that ends in it, or FREE to leave that to the guesser.
    marks: dict[str, int]
    kind_tags: dict[str, int]  # the tag for each `symbol_kind` token

    def to_fields(self) -> Fields:
        return {
            "digraphs": self.digraphs,
            "rare_digraphs": self.rare_digraphs,
            "bare_words": self.bare_words.to_fields(),
            "marks": self.marks,
            "kind_tags": self.kind_tags,
        }

    @classmethod
    def from_fields(cls, fields: Fields, lexicon: Lexicon) -> "Variants":
        n_tags = len(lexicon.sources.label_set.tags)
        tags = [*fields["kind_tags"].values(), *fields["marks"].values()]
        require(all(FREE <= tag < n_tags for tag in tags), "tags of symbols")
        require(all(len(two) == 2 and two.isalpha() for two in fields["digraphs"]), "digraphs")
        fields["bare_words"] = HashTable.from_fields(fields["bare_words"])
        return cls(lexicon, **fields)

    def encode(self, batch: Batch) -> EncodedText:
        """The batch's text, with each variant read as its word, or held to its kind's tag."""
        spelling = batch.forms.spelling
        text, doubtful = encode(batch, spelling, self.lexicon.vocabulary, self._check)
        if not len(doubtful):
            return text
        respellings: list[tuple[int, list[str]]] = []
        for type_id, form in zip(doubtful.tolist(), text.form[doubtful].tolist(), strict=True):
            if (tag := self._tag_of(batch.forms.plain[form])) != FREE:
                text.fixed[type_id] = tag if text.fixed[type_id] < 0 else text.fixed[type_id]
            elif len(options := self._spellings(spelling, form, text.casing[type_id])) > 1:
                respellings.append((type_id, options))
        return self._respelled(text, respellings) if respellings else text

    @cached_property
    def _check(self) -> SpellingCheck:
        counts = self.lexicon.counts
        lower, title = (
            np.bincount(counts.words(), counts.by_casing[:, casing], len(counts.total))
            for casing in (LOWER, TITLE)
        )
        # A capital is no sign of a heading if the word often has one in some reading.
        rows = counts.by_casing
        is_titled = rows[:, TITLE] >= np.maximum(rows[:, LOWER] / 2, _FEWEST_CAPITALS)
        lower[counts.words()[is_titled]] = 0
        usage = np.where(lower > title, USUALLY_LOWER, KNOWN * (counts.total > 0)).astype(np.int8)
        codes = np.array([list(map(ord, two)) for two in self.digraphs], np.int64).reshape(-1, 2)
        return SpellingCheck(usage, pairs(codes[:, 0], codes[:, 1]), self.bare_words.keys)

    def _tag_of(self, form: str) -> int:
        if (kind := symbol_kind(form)) is None:
            return FREE
        if kind == "address" or set(form) - self.marks.keys():
            return self.kind_tags.get(kind, FREE)
        return FREE if kind == "number" else self.marks[form[-1]]

    def _spellings(self, spelling: Spelling, form: int, casing: int) -> list[str]:
        """Candidate spellings: the form as typed, the fallback if none is known, and the rest."""
        typed = spelling.text(form)
        parts = re.split(f"({'|'.join(self.digraphs)})", typed) if self.digraphs else [typed]
        choices = [
            (self.digraphs[part], part) if at % 2 else (part,) for at, part in enumerate(parts)
        ]
        options = list(map("".join, islice(product(*choices), _MOST_SPELLINGS)))
        # Many a foreign name is some word without its accents.
        if casing != TITLE and (word := self._bare_words.get(spelling.key[form])) is not None:
            options.append(self.lexicon.vocabulary.spelling.text(word))
        if options == [typed]:
            return options
        likeliest = (
            choice[0] if choice[-1] in self.rare_digraphs else choice[-1] for choice in choices
        )
        return [typed, "".join(likeliest), *options]

    @cached_property
    def _bare_words(self) -> dict[int, int]:
        return dict(zip(*(column.tolist() for column in self.bare_words.items()), strict=True))

    def _respelled(
        self, text: EncodedText, respellings: Sequence[tuple[int, list[str]]]
    ) -> EncodedText:
        """The text with these types in their commonest spelling, or else in a listed one."""
        spelled = spell([option for _, options in respellings for option in options])
        words = self.lexicon.vocabulary.find(spelled)
        counts = self.lexicon.counts.total[words].tolist()
        listed = are_listed(self.lexicon.sources.word_list, spelled.key).tolist()
        first, is_changed = 0, False
        for type_id, options in respellings:
            best = max(range(first + 1, first + len(options)), key=lambda n: (counts[n], listed[n]))
            if listed[first]:
                is_likely = counts[best] >= OUTWEIGHS_LIST
            else:  # a name has a spelling of its own, such as "Michael"
                is_likely = counts[best] or listed[best] or text.casing[type_id] != TITLE
            if is_likely and options[best - first] != options[0]:
                spelled.shape[best] = text.spelling.shape[text.form[type_id]]
                text.form[type_id], text.word[type_id] = len(text.spelling.key) + best, words[best]
                is_changed = True
            first += len(options)
        return text._replace(spelling=text.spelling.joined(spelled)) if is_changed else text
