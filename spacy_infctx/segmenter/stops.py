"""Whether a full stop belongs to the word before it, as in an abbreviation or an ordinal."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from spacy_infctx.lexicon.addresses import is_address

RULE_ODDS = 3.0  # the log odds that `Stop.by_rule` is right
LONGEST_STEM = 6  # of an abbreviation that was never seen and has no stop inside
FREQUENT = 5
ENDING, LONGEST_LISTED = 3, 5  # letters, in `StopModel.endings` and `short_words`
# An abbreviation's role: more must follow, it may end a sentence, it is also a word, it is none.
LEADS, ENDS, WORD, PLAIN = "leads", "ends", "word", "plain"
_KINDS = {LEADS: "leading", WORD: "listed word", PLAIN: None}
_REACH = 40  # characters on either side, which keeps the time linear

# Neither inside a word nor part of an ellipsis. The literal comes first for the sake of speed.
_STOP = re.compile(r"\.(?<=[\w\u0300-\u036f]\.)(?!\w|\.\.)")
_STEM = re.compile(r"[^\W_][\w\u0300-\u036f./:,'-]*")
_AFTER = re.compile(r"""([)\]"'’”»«]*)(\s*)([^\w\s]*)[^\S\n]*(\w*)\s?(\w+|.?)""")
_INNER_STOPS = re.compile(r"(?:[^\W\d_]{1,5}\.-?)+[^\W\d_]{1,5}")
_LONG_PARTS = re.compile(r"(?:[^\W\d_]{3,6}\.)+[^\W\d_]{3,6}")
_MONTH_AND_YEAR = re.compile(r"\s[^\W\d_]{3,9}\.?\s(?:19|20)\d\d\b")
_DIGIT = re.compile(r"\.\s\d")


class Stop(NamedTuple):
    features: list[str]
    by_rule: bool  # whether it belongs to the word, before anything is learned


@dataclass
class StopModel:
    """Decides whether a stop is part of its word. Its words are in lower case, with no stop."""

    listed: set[str] = field(default_factory=set)  # abbreviations by spaCy's or the treebank's word
    dotted: dict[str, int] = field(default_factory=dict)  # times that it had its own stop
    bare: dict[str, int] = field(default_factory=dict)  # times that it had none
    common: set[str] = field(default_factory=set)  # words that are usually in lower case
    weights: dict[str, float] = field(default_factory=dict)
    # The last letters of words, and a word list's short words, each between spaces. A string
    # loads much faster than a set, and few stops need it.
    endings: str = ""
    short_words: str = ""
    # Abbreviations that end foreign names, such as "Ltd", as they are written.
    in_names: set[str] = field(default_factory=set)
    roles: dict[str, str] = field(default_factory=dict)  # by stem as written, or by "-" and its end

    def odds(self, stop: Stop) -> float:
        learned = sum([self.weights.get(feature, 0.0) for feature in stop.features])
        return learned + (RULE_ODDS if stop.by_rule else -RULE_ODDS)

    def ends_plainly(self, text: str) -> bool:
        """Whether the last of several words, less any stop, is lower case and no abbreviation."""
        before, _, word = text.removesuffix(".").rpartition(" ")
        is_listed = word in self.dotted or word in self.listed or word in self.roles
        return word.isalpha() and word.islower() and bool(before.strip()) and not is_listed

    def describe(self, text: str, at: int, stem: str) -> Stop | None:
        """The features of the stop at text[at], or None where it is plainly no part of `stem`."""
        word, is_last = stem.lower(), at + 1 == len(text)
        if is_last and self.ends_plainly(text):
            return None
        kind = self._stem_kind(stem, word)
        is_word = kind in ("unknown", "rare")
        if is_last and kind and self._is_phrase(text, stem, kind):
            return Stop([], True)
        if kind is None or (is_word and is_last) or (kind == "long" and not _DIGIT.match(text, at)):
            return None
        after, marks, next_word, then = self._following(text, at)
        if kind == "number" and _MONTH_AND_YEAR.match(text, at + 1):
            after = "lower"  # a date, though its month has a capital
        goes_on = after in ("lower", "comma", "stop")
        if kind == "address" and after not in ("lower", "comma", "digit"):
            return None
        before = text[max(at - len(stem) - _REACH, 0) : at - len(stem)]
        is_name = stem[0].isupper() and before[-2:-1].isalnum()
        if kind in ("unknown", "long") and after == "digit" and not is_name:
            kind = "shortened" if self._is_shortened(word) else kind
        if kind == "long" or (is_word and after in ("end", "common")):
            return None
        last = "".join(before.rpartition("\n\n")[2].split()[-1:])
        is_first = not last or self._ends_sentence(last) or _numbers_a_line(text, at, stem)
        place = "first" if is_first else "number" * last[-1].isdigit()
        is_final = after in ("end", "common")
        if kind == "number":
            by_rule = goes_on or (place == "first" and after != "end")
        elif kind in ("long number", "unknown", "rare"):
            by_rule = goes_on
        elif kind == "initial":
            by_rule = not is_final
        elif kind in ("listed word", "dotted word"):
            by_rule = goes_on or after == "digit"
        else:
            by_rule = not (kind == "listed" and is_final and stem.islower())
        # Each is paired with the rule's answer, or agreeing with one answer would weaken the other.
        group = f"{kind} {by_rule} lower={stem.islower()}"
        features = [
            group,
            f"{by_rule} after={after}",
            f"{group} after={after}",
            f"{group} upper={stem.isupper()}",
            f"{group} place={place}",
            f"{group} length={min(len(stem), 5)}",
            f"{group} last={last.lower()}",
            f"{group} next={next_word}",
            f"{by_rule} stem={stem}",
            f"{by_rule} stem={stem} final={is_final}",
        ]
        if kind in ("initial", "number") and not goes_on:
            shape = "dotted" if last.endswith(".") else last[:1].islower()
            around = [f"{marks=}", f"{shape=}", f"last ends={last[-2:]}", f"last={last.lower()}"]
            around += [f"next ends={next_word[-size:]}" for size in (1, 2, 3)]
            around += [f"{then=}", f"then ends={then[-1:]} {then.istitle()}"]
            features += [f"{kind} {by_rule} {after} {each}" for each in around]
        return Stop(features, by_rule)

    def _stem_kind(self, stem: str, word: str) -> str | None:
        dotted, bare = self.dotted.get(word, 0), self.bare.get(word, 0)
        role = self.roles.get(stem) or (stem[1:].islower() and self.roles.get(word))
        for at in () if role or bare else range(max(len(word) - 4, 3), len(word) - 1):
            role = role or self.roles.get(f"-{word[at:]}")
        is_attested = len(word) > 1 and word == stem and dotted > 2 * bare + 1
        if role in _KINDS and not (role == WORD and is_attested):
            return _KINDS[str(role)]
        if not word.isalpha():
            if word[0].isdigit() and word[-1].isdigit():
                return "number" if len(word) <= 3 else "long number"
            if "." in word and not (dotted or role or word in self.listed):
                if is_address(word):
                    # It may yet be an abbreviation, as "cand.it" is, if the sentence goes on.
                    return "address" if _INNER_STOPS.fullmatch(word) else None
                if _LONG_PARTS.fullmatch(word):  # as likely a file's name as an abbreviation
                    return "unknown"
            if _INNER_STOPS.fullmatch(word):
                return "inner stops"
        elif len(stem) == 1 and stem.isupper():
            return "initial"
        if dotted:
            return "dotted word" if 2 * bare > dotted else "dotted"
        if role or word in self.listed:
            return "listed word" if bare else "listed"
        if len(word) > LONGEST_STEM:
            return "long"
        return None if bare >= FREQUENT else "rare" if bare else "unknown"

    def knows(self, word: str) -> bool:
        """Whether this is a common word or a short one, as opposed to an abbreviation."""
        return word in self.common or word in self.bare or f" {word} " in self.short_words

    def _is_shortened(self, word: str) -> bool:
        """Whether a stem that the treebank lacks is no word, by its ending or by the word list."""
        if self.short_words and word.isalpha() and len(word) <= LONGEST_LISTED:
            return not self.knows(word)
        # Tokenizer format 1 saved no endings.
        return bool(self.endings) and word.isalpha() and f" {word[-ENDING:]} " not in self.endings

    def _is_phrase(self, text: str, stem: str, kind: str) -> bool:
        """Whether a text that ends in this stem and a stop should keep them together.

        spaCy's matchers tokenize each pattern alone, and it must be cut as it is in a sentence.
        """
        if kind in ("listed", "dotted", "inner stops", "leading"):
            return True
        n_words, word = len(text.split(None, 3)), stem.lower()
        if kind == "unknown" and stem in self.in_names:
            return self._is_shortened(word)
        if kind in ("listed word", "dotted word", "initial"):  # "min." may also end a sentence
            return n_words == 1 or (n_words == 2 and (kind == "initial" or not text[0].isupper()))
        is_new = kind == "unknown" and text[0].islower() and self._is_shortened(word)
        return n_words == 1 and (is_new or kind in ("address", "number"))

    def _ends_sentence(self, chunk: str) -> bool:
        word = chunk[:-1].lstrip("(").lower()
        return chunk[-1] in ".!?:" and word not in self.dotted and word not in self.listed

    def _following(self, text: str, at: int) -> tuple[str, str, str, str]:
        """What kind of thing comes after a stop, and the marks and the two words that follow."""
        match = _AFTER.match(text, at + 1, at + _REACH)
        assert match is not None
        _, space, marks, word, then = match.groups()
        if space.count("\n") > 1 or not (marks or word):
            kind = "end"
        elif marks[:1] == "." and marks[1:2] != ".":
            kind = "stop"
        elif marks and marks[0] in ",;:?!":
            kind = "comma"
        elif not word or word[0].isdigit():
            kind = "digit" if word else "other"
        elif word[0].isupper():
            is_initial = len(word) == 1 and text.startswith(".", match.end(4))
            kind = "common" if word.lower() in self.common and not is_initial else "name"
            return kind, marks, word.lower(), then
        else:  # in text that is typed without capitals, lower case says nothing
            around = text[max(at - 5 * _REACH, 0) : at + 5 * _REACH]
            return "uncased" if around == around.lower() else "lower", marks, word, then
        return kind, marks, "", then


def _numbers_a_line(text: str, at: int, stem: str) -> bool:
    """Whether a number begins a line, and the one before or after it begins another nearby."""
    if not (stem.isdecimal() and text.endswith("\n", 0, at - len(stem))):
        return False
    around = "\n" + text[max(at - 10 * _REACH, 0) : at + 10 * _REACH]
    return any(f"\n{int(stem) + step}. " in around for step in (-1, 1))


def find_stops(text: str) -> Iterator[tuple[int, str]]:
    """Each full stop that ends a word, as its offset and that word."""
    for match in _STOP.finditer(text):
        at = match.start()
        stem = text[at - _REACH if at > _REACH else 0 : at].rsplit(None, 1)[-1]
        if not stem.isalnum():
            stem = "".join(_STEM.findall(stem)[-1:])
        if stem:
            yield at, stem
