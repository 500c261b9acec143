"""One spelling for the apostrophes and letters that are typed in several ways. Imports no numba."""

import html
import re
from collections.abc import Iterator

_CURLY = "’‘´ʼ"
_SINGLE = f"['{_CURLY}]"
FOLDED = f"'{_CURLY}`‹›&"  # nothing is folded in a text that has none of these
_ENTITY = re.compile(r"&#?\w{2,8};")
_IN_WORD = re.compile(rf"[{_CURLY}`](?:(?<=[\w.%+)].)(?=\w)|(?<=[^\W_][{_CURLY}]))")
_AFTER_WORD = re.compile(rf"{_SINGLE}(?<=[^\W_].)(?![\w'{_CURLY}])")
_INSIDE = re.compile(rf"[{_CURLY}`](?<=[\w.%+)].)(?=\w)")
# From an opening single quote to the next, or to a blank line. The bounds keep the time linear.
_QUOTED = re.compile(
    rf"""['{_CURLY}‚](?<![^\s(\["“”„«»:].)(?=\S)(?:(?!\n\s{{0,9}}\n|\s{_SINGLE}\S).){{1,600}}""",
    re.DOTALL,
)
_CLOSING = re.compile(rf"(\w{{0,40}})(?<=\S){_SINGLE}(?!\w)")
_PADDING = "\u200b"  # which the tokenizer passes over


def folded_word(word: str) -> str:
    """A word with its letter entities decoded, and with ' for each apostrophe."""
    return _IN_WORD.sub("'", _ENTITY.sub(_decoded, word))


def may_fold(words: str) -> bool:
    """Whether `folded_word` could change any of them. A pattern would take longer to say."""
    if "&" in words or "`" in words:
        return True
    return "’" in words or "´" in words or "‘" in words or "ʼ" in words


def folded_text(text: str) -> str:
    """A text of the same length to cut in place of this one.

    Each apostrophe is ', and each single quote that closes right after a word is ’.
    """
    text = _ENTITY.sub(lambda match: _decoded(match).ljust(len(match[0]), _PADDING), text)
    text = _INSIDE.sub("'", text).replace("‹", "«").replace("›", "»")
    closing = set(_closing_quotes(text))
    return _AFTER_WORD.sub(lambda match: "’" if match.end() in closing else "'", text)


def _decoded(entity: re.Match[str]) -> str:
    """An entity's letter, or the apostrophe that it stands for inside a word, or else itself."""
    value, (start, end), text = html.unescape(entity[0]), entity.span(), entity.string
    if len(value) == 1 and value in f"'{_CURLY}":
        is_inside = text[start - 1 : start].isalnum() and text[end : end + 1].isalnum()
        return "'" if is_inside else entity[0]
    return value if len(value) == 1 and value.isalpha() else entity[0]


def _closing_quotes(text: str) -> Iterator[int]:
    """The offset after each. A mark after a name is the last choice, as it may be the name's."""
    for quoted in _QUOTED.finditer(text):
        if marks := list(_CLOSING.finditer(text, quoted.start() + 1, quoted.end())):
            yield min(marks, key=lambda mark: mark[1][:1].isupper()).end()
