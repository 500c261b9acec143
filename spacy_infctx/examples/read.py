"""Reading a file of examples, in which braces after a word hold its marks."""

import re
from bisect import bisect_left
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from spacy_infctx.errors import TreebankError
from spacy_infctx.treebank.formats.lines import read_lines
from spacy_infctx.treebank.formats.source import fault, nfc, quote
from spacy_infctx.treebank.upos import UD_TAGS, universal_tag

_PIECE = re.compile(r"\\(?P<escaped>[{}])|\{(?P<marks>[^{}]*)\}|(?P<stray>[{}])|[^{}\\]+|\\")
_SEPARATOR = re.compile(r"[,;]?\s+|\|(?=\w+(?:\[\w+\])?=)")
_COMMENT = re.compile(r"#+(\s|$)")
_LONGEST = 2000  # characters in a line
_USAGE = "as in Gem{VERB Mood=Imp lemma=gemme dep=root}"


class Marks(NamedTuple):
    """What an example says of one word. Each is empty where it says nothing."""

    pos: str = ""
    features: tuple[str, ...] = ()  # each is Name=Value
    lemma: str = ""
    dep: str = ""


class Example(NamedTuple):
    file: str
    line: int
    text: str
    spans: list[tuple[int, int]]  # each word's characters in `text`
    marks: dict[int, Marks]  # by word

    @property
    def words(self) -> list[str]:
        return [self.text[start:end] for start, end in self.spans]

    @property
    def spaces(self) -> list[bool]:
        return [end < start for (_, end), (start, _) in pairwise(self.spans)] + [True]

    def recut_words(self, doc: Any) -> Iterator[list[str]]:
        """Each shortest run of its words, with no space between, that a Doc cuts differently."""
        tokens = {(token.idx, token.idx + len(token)) for token in doc}
        ends, run = {end for _, end in tokens}, []
        for span in self.spans:
            run += [span] * (span not in tokens)
            if run and span[1] in ends:
                if " " not in self.text[run[0][0] : span[1]]:
                    yield [self.text[start:end] for start, end in run]
                run = []

    def fault(self, cause: str) -> TreebankError:
        return fault(self.file, self.line, cause)


def read_examples(file: str | Path, tokenizer: Callable[[str], Any]) -> list[Example]:
    """One example for each line that is not blank or a comment. `tokenizer` makes a spaCy Doc."""
    examples = []
    for number, line in enumerate(read_lines(file), 1):
        line = " ".join(line.split())
        if line and not _COMMENT.match(line):
            examples.append(_parse(Example(str(file), number, line, [], {}), tokenizer))
    if examples and not any(example.marks for example in examples):
        raise examples[0].fault(f"no word in the file has a mark. Put marks in braces, {_USAGE}.")
    return examples


def _parse(raw: Example, tokenizer: Callable[[str], Any]) -> Example:
    if len(raw.text) > _LONGEST:
        raise raw.fault(f"the line has over {_LONGEST:,} characters. Write one sentence a line.")
    text, by_end = "", {}
    for piece in _PIECE.finditer(nfc(raw.text)):
        if piece["stray"]:
            raise raw.fault(
                f"a {piece[0]} has no partner. For a brace in the text, write \\{piece[0]}."
            )
        if piece["marks"] is None:
            text += piece["escaped"] or piece[0]
        elif not text[-1:].strip() or len(text) in by_end:
            raise raw.fault(f"{quote(piece[0])} must come right after its word, {_USAGE}.")
        else:
            by_end[len(text)] = _parse_marks(raw, piece["marks"])
    example = raw._replace(text=text)
    spans = list(_spans(example, tokenizer(text), by_end))
    ends = [end for _, end in spans]
    return example._replace(
        spans=spans, marks={bisect_left(ends, end): marks for end, marks in by_end.items()}
    )


def _parse_marks(example: Example, text: str) -> Marks:
    found: dict[str, str] = {}
    for item in filter(None, _SEPARATOR.split(re.sub(r"\s*=\s*", "=", text.strip()))):
        name, equals, value = item.partition("=")
        if not equals:
            name, value = "", universal_tag(item)
        if not value or (equals and not name) or "=" in value[1:]:
            raise example.fault(
                f"{quote(item)} is not a mark. A mark is Feature=Value, lemma=WORD, dep=RELATION "
                f"or one of {', '.join(UD_TAGS)}."
            )
        if found.setdefault(name, value) != value:
            raise example.fault(f"{quote('{' + text + '}')} gives {name or 'the tag'} twice.")
    if not found:
        raise example.fault(f"the braces are empty. Put marks in them, {_USAGE}.")
    pos, lemma, dep = (found.pop(name, "") for name in ("", "lemma", "dep"))
    return Marks(pos, tuple(map("=".join, found.items())), lemma, dep)


def _spans(example: Example, doc: Any, by_end: dict[int, Marks]) -> Iterator[tuple[int, int]]:
    """The tokenizer's words, changed so that each pair of braces ends one."""
    text = example.text
    starts = {token.idx for token in doc if not token.text.isspace()}
    ends = {token.idx + len(token) for token in doc if not token.text.isspace()}
    for end, marks in by_end.items():
        if end not in ends:
            starts.add(end + (text[end] == " "))
            ends.add(end)
        start = max(start for start in starts if start < end)
        is_punctuation = marks.pos in ("PUNCT", "SYM") or marks.dep == "punct"
        if start in ends and not is_punctuation and not text[start:end].strip(".,;:!?\"')”»"):
            if text[start:end] != "." or end == len(text) or start in by_end:
                raise example.fault(
                    f"braces follow {quote(text[start:end])}. Put them right after their word."
                )
            starts.remove(start)  # an abbreviation that the tokenizer does not know
            ends.remove(start)
    return zip(sorted(starts), sorted(ends), strict=True)
