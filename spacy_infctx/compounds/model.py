"""The trained model: from a lemma to the lemmas of its parts."""

import re
from functools import lru_cache

import numpy as np

from spacy_infctx.compounds.cuts import LONG
from spacy_infctx.compounds.edits import UNCHANGED, Edits
from spacy_infctx.compounds.letters import Letters
from spacy_infctx.compounds.roles import FIRST, LAST, Role, log_probs
from spacy_infctx.compounds.search import Search
from spacy_infctx.compounds.words import CLASSES, LONGEST, NAME, NOUN, VERB, is_spelled, key_of
from spacy_infctx.storage.fields import Fields, require

_SPLIT = frozenset(["", "NOUN", "VERB", "ADJ"])  # the parts of speech that have parts
_HYPHEN = re.compile("[-\u2010\u2011]")
_ADDRESS = re.compile(r"[/@\\]|\.[^\W\d_]{2}")  # whose hyphens join no words
_AROUND = '()[]"«»“”„'  # marks that a tokenizer leaves beside a hyphen
_REMEMBERED = 20_000  # words
_UNEDITED = 2  # the odds for a word that stands as it is, unless it is a verb
_USUAL_LINKS = 3


class Splitter:
    """Training has settled where each known word is cut, so only other words are searched.

    storage/schema/compounds.py describes the fields.
    """

    def __init__(self, fields: Fields) -> None:
        self.fields = fields
        self._words: list[str] = fields["words"]
        self._index = index = {word: at for at, word in enumerate(self._words)}
        self._class, self._cut = fields["classes"].item, fields["cuts"].item
        require((fields["cuts"] < list(map(len, self._words))).all(), "cuts")
        require(all(noun in index for noun in fields["irregular"].values()), "irregular")
        require(len(fields["roles"]) == 6 and len(fields["strips"]) == len(fields["adds"]), "sizes")
        stems = index | {stem: index[noun] for stem, noun in fields["irregular"].items()}
        self._roles = [
            Role(own, index if role % 2 else stems, fields["contexts"])
            for role, own in enumerate(fields["roles"])
        ]
        letters = Letters(fields["alphabet"], log_probs(fields["trigrams"]))
        self.search = Search(self._roles, letters, sorted(stems))
        self._priors = np.log(fields["kinds"]).tolist()
        self._inflections = Edits([UNCHANGED, *zip(fields["strips"], fields["adds"], strict=True)])
        self._remembered = lru_cache(_REMEMBERED)(self._parts)

    def to_fields(self) -> Fields:
        return self.fields

    def parts(self, word: str, pos: str = "", is_lemma: bool = True) -> tuple[str, ...]:
        """The lemmas of a word's smallest parts. One that has none is given as it came.

        `pos` is a UD tag, or "". Unless `is_lemma`, the word may be inflected.
        """
        if pos not in _SPLIT:
            return (word,)
        return (self._remembered if len(word) <= LONGEST else self._parts)(word, pos, is_lemma)

    def _parts(self, word: str, pos: str, is_lemma: bool) -> tuple[str, ...]:
        if _ADDRESS.search(word) or not any(map(str.isalpha, word)):
            return (word,)
        *firsts, last = pieces = _HYPHEN.split(word)
        if firsts:
            *firsts, last = (piece.strip(_AROUND) for piece in pieces)
            if not pos and self._is_name(last):
                return (word,)
        parts = [part for first in firsts if first for part in self._before_a_hyphen(first)]
        if last:
            parts += self._unhyphenated(
                last, "" if firsts and self._is_name(last) else pos, is_lemma
            )
        return tuple(parts)

    def _is_name(self, word: str) -> bool:
        return word[:1].isupper() and not self.fields["capitals"]

    def _before_a_hyphen(self, piece: str) -> list[str]:
        key = key_of(piece)
        if key not in self._index and not self._is_name(piece) and is_spelled(key):
            piece = self._written(lemma) if (lemma := self._unlinked(key)) != key else piece
        return self._unhyphenated(piece, "", is_lemma=True)

    def _unhyphenated(self, word: str, pos: str, is_lemma: bool) -> list[str]:
        key, kind = key_of(word), CLASSES[pos]
        if not is_spelled(key):
            return [word]
        lemma = key if is_lemma else self._guess_lemma(key, kind)
        # A text's capital may only begin a sentence, but a lemma's marks a name.
        if not pos and self._is_name(word) and (is_lemma or not self._is_common(lemma)):
            return [word]
        parts = self._split(lemma, kind)
        if is_lemma and len(parts) == 1:
            return [word]
        # A lemmatizer may leave a new word inflected, or one that it takes for a name.
        is_new = lemma not in self._index and not self._roles[LAST].has_seen(parts[-1])
        may_be_inflected = pos == "NOUN" and (is_new or self._is_name(word))
        if may_be_inflected and len(parts) > 1 and parts[-1] not in self._index:
            nouns = [stem for stem in self._stems(parts[-1]) if self._class_of(stem) == NOUN]
            parts[-1:] = self._split(nouns[0], kind) if nouns else parts[-1:]
        if self._is_name(word) and self._class_of(parts[0]) == NAME:
            parts[0] = parts[0].capitalize()
        return list(map(self._written, parts))

    def _split(self, word: str, kind: int, is_searched: bool = True) -> list[str]:
        """A part is split in its turn. The search has seen all of an unknown word's own parts."""
        if (at := self._index.get(word)) is not None:
            pieces = [word[:cut], word[cut:]] if (cut := self._cut(at)) else [word]
        elif not is_searched or any(map(self._is_simple, self._stems(word))):
            pieces = [word]  # a participle, say, whose ending is spelled like a word
        else:
            pieces = self.search(word, self._priors[kind])[1]
            if kind != NOUN and pieces[-1] in self.fields["adds"]:
                pieces = [word]  # likewise
        if len(pieces) == 1:
            return pieces
        parts = []
        for lemma in [*map(self._unlinked, pieces[:-1]), pieces[-1]]:
            parts += self._split(lemma, NOUN, at is not None) if len(lemma) < len(word) else [lemma]
        return parts

    def _unlinked(self, piece: str) -> str:
        """The lemma of a first part."""
        role = self._roles[FIRST]
        if readings := [
            (prob * (_UNEDITED if edit == 0 and self._class(word) != VERB else 1), word)
            for prob, word, edit in role.readings(piece)
        ]:
            return self._words[max(readings)[1]]
        # An unknown part has a link only if that follows a known word.
        for stem, edit in role.edits.undo(piece):
            if 0 < edit < _USUAL_LINKS and piece.startswith(stem):
                starts = range(max(len(stem) - LONGEST, LONG - 1), len(stem) - 2)
                if any(self._is_common(stem[start:]) for start in starts):
                    return stem
        return piece

    def _stems(self, word: str) -> list[str]:
        """What the word could be a form of: itself, and then by ever rarer inflections."""
        return [stem for stem, _ in sorted(self._inflections.undo(word), key=lambda x: x[1])]

    def _guess_lemma(self, word: str, kind: int) -> str:
        if word in self._index:
            return word
        stems = self._stems(word)
        if known := [self._index[stem] for stem in stems if self._is_common(stem)]:
            return self._words[max(known, key=self.fields["counts"].item)]
        found = [(*self.search(stem, self._priors[kind]), stem) for stem in stems]
        compounds = [(score, stem) for score, pieces, stem in found if pieces[-1] in self._index]
        return max(compounds, default=(0, word))[1]

    def _class_of(self, word: str) -> int | None:
        return None if (at := self._index.get(word)) is None else self._class(at)

    def _is_common(self, word: str) -> bool:
        return self._class_of(word) in range(NAME)

    def _is_simple(self, word: str) -> bool:
        return self._is_common(word) and not self._cut(self._index[word])

    def _written(self, part: str) -> str:
        has_capital = self.fields["capitals"] and self._class_of(part) in (NOUN, NAME, None)
        return part.capitalize() if has_capital else part
