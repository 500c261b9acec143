"""Places where a text must be cut although it has no space there, and the reverse."""

import re
from collections.abc import Callable, Container, Iterator

from spacy_infctx.lexicon.addresses import is_address
from spacy_infctx.lexicon.plain import BROKEN_WORD

_REACH = 60  # characters on either side, which keeps the time linear
_GLUED = re.compile(r"[.!?](?<=[\w)”\"»][.!?])([^\W\d_]+)(?![./_@(-]?\w)")
_WORD_BEFORE = re.compile(r"(?:^|[\s(\[“”\"«»])([^\W_][\w-]*)[)”\"»]?$")
_LETTERS = re.compile(r"[^\W\d_]+")
_LONGEST_EXTENSION = 4


def missing_spaces(
    text: str, is_word: Callable[[str], bool], rules: Container[str]
) -> Iterator[int]:
    """Each offset where a word with a capital follows the mark that ends a sentence, unspaced.

    `is_word` takes a word in lower case. Initials, addresses, file names and the tokenizer's
    special cases, `rules`, are passed over.
    """
    for match in _GLUED.finditer(text):
        at, after = match.start(), match[1]
        if not after.istitle() or not (
            found := _WORD_BEFORE.search(text[max(at - _REACH, 0) : at])
        ):
            continue
        before = found[1]
        if text[at] == ".":
            if f"{before}.{after}" in rules or f"{before}.{after}." in rules:
                continue
            is_initial = len(before) == 1 and before.isalpha()
            is_name = len(after) <= _LONGEST_EXTENSION or is_address(f"{before}.{after}")
            is_abbreviation = len(after) <= 2 and not text.startswith(" ", match.end())
            if is_initial or is_abbreviation or (is_name and not is_word(after.lower())):
                continue
        yield at + 1


def line_end_hyphens(
    text: str, conjunctions: Container[str], is_word: Callable[[str], bool]
) -> Iterator[tuple[int, int]]:
    """The span of each hyphen, with its line break, that divides one word.

    Before a conjunction a hyphen stands for a part left out, as in "pre- and post-war".
    """
    for match in BROKEN_WORD.finditer(text):
        start, end = match.span()
        before = _LETTERS.findall(text[max(start - _REACH, 0) : start])[-1]
        after = _LETTERS.findall(text[end : end + _REACH])[0]
        is_one_case = (before[1:] + after).islower() or (before + after).isupper()
        if is_one_case and (after.lower() not in conjunctions or is_word((before + after).lower())):
            yield start, end
