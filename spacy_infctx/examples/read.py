"""Reading a file of examples, in which braces after a word hold its marks."""

import re
import warnings
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import reduce
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from spacy_infctx.errors import TreebankError
from spacy_infctx.segmenter.written import Written
from spacy_infctx.treebank.formats.lines import read_lines
from spacy_infctx.treebank.formats.source import fault, nfc, quote, warn
from spacy_infctx.treebank.upos import UD_TAGS, universal_tag

_PIECE = re.compile(r"\\(?P<escaped>[{}#])|\{(?P<marks>[^{}]*)\}|(?P<stray>[{}])|[^{}\\]+|\\")
_APOSTROPHES = "'‘’´`"
_QUOTES = _APOSTROPHES + '"“”„‟‚«»‹›'
_EDGE_MARKS = _QUOTES + ",;|.:!?()[]<>"  # at either end of a value, these are seldom part of it
_MARK = re.compile(
    rf"""
    [\s,;|]* (?P<item>
        (?: (?P<name> [^\s,;|=]+ ) \s*=\s* )?
        (?: [{_QUOTES}] (?P<quoted> [^\s=][^=]*? ) [{_QUOTES}] (?= [\s,;|] | \.?$ )
            # Without quotes, a value may hold a separator that no other mark follows: 3,5
          | (?P<bare> \S+? )
            (?= [,;|]* (?:\s|$) | [,;|]+ (?:[^\s,;|=]+= | (?:{"|".join(UD_TAGS)})\b) )
        )
    )""",
    re.VERBOSE,
)
_HASH = re.compile(r"(?<![^\s.!?}])#+(?![^{}]*\})")  # where a word could begin, outside braces
_SENTENCE_END = re.compile(rf"[.!?…][{_QUOTES})]*(\{{[^{{}}]*\}})?$")
_BOUNDARY = "|"  # alone in braces, between two sentences
_LONGEST = 2000  # characters in a line
_USAGE = "as in Gem{VERB Mood=Imp lemma=gemme dep=root}"


class Marks(NamedTuple):
    """What an example says of one word. Each is empty where it says nothing."""

    pos: str = ""
    features: tuple[str, ...] = ()  # each is Name=Value
    lemma: str = ""
    dep: str = ""

    def contradicts(self, other: "Marks") -> bool:
        ours, theirs = (
            {"": pos, "lemma": lemma, "dep": dep} | dict(each.split("=", 1) for each in features)
            for pos, features, lemma, dep in (self, other)
        )
        return any(own and theirs.get(name) not in (None, "", own) for name, own in ours.items())


class Example(NamedTuple):
    file: str
    line: int
    text: str
    spans: list[tuple[int, int]]  # each word's characters in `text`
    marks: dict[int, Marks]  # by word
    boundaries: tuple[int, ...] = ()  # the offsets in `text` of its later sentences

    @property
    def words(self) -> list[str]:
        return [self.text[start:end] for start, end in self.spans]

    @property
    def spaces(self) -> list[bool]:
        return [end < start for (_, end), (start, _) in pairwise(self.spans)] + [True]

    @property
    def starts(self) -> list[bool]:
        """Whether each word begins a sentence."""
        return [not at or start in self.boundaries for at, (start, _) in enumerate(self.spans)]

    def sentences(self) -> Iterator["Example"]:
        """An example for each of its sentences."""
        firsts = [word for word, begins in enumerate(self.starts) if begins]
        for first, stop in pairwise([*firsts, len(self.spans)]):
            start, end = self.spans[first][0], self.spans[stop - 1][1]
            spans = [(a - start, b - start) for a, b in self.spans[first:stop]]
            marks = {at - first: own for at, own in self.marks.items() if first <= at < stop}
            yield Example(self.file, self.line, self.text[start:end], spans, marks)

    def written(self, weight: float = 1.0) -> list[Written]:
        """Its sentences as a paragraph for the senter."""
        return [
            Written(one.words, one.spaces, [""] * len(one.spans), not at, weight)
            for at, one in enumerate(self.sentences())
        ]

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

    def yielding_to(self, later: "Example") -> "Example":
        """The example with a later one's sentences, and without the marks that it contradicts."""
        others = {later.spans[word]: marks for word, marks in later.marks.items()}
        kept = {
            word: marks
            for word, marks in self.marks.items()
            if self.spans[word] in later.spans
            and not marks.contradicts(others.get(self.spans[word], Marks()))
        }
        return self._replace(marks=kept, boundaries=later.boundaries)

    def fault(self, cause: str) -> TreebankError:
        return fault(self.file, self.line, cause)


class MarkedLine(NamedTuple):
    """An example before it is cut into words."""

    written: str  # without any comment
    example: Example  # with no spans or marks
    by_end: dict[int, Marks]  # by the offset in the text at which the marked word ends

    def cut(self, tokenizer: Callable[[str], Any]) -> Example:
        """The whole example. `tokenizer` makes a spaCy Doc."""
        spans = list(_spans(self.example, tokenizer(self.example.text), self.by_end))
        ends = [end for _, end in spans]
        marks = {bisect_left(ends, end): marks for end, marks in self.by_end.items()}
        return self.example._replace(spans=spans, marks=marks)


def read_lines_of_examples(file: str | Path) -> list[MarkedLine]:
    """The lines of a file that are not blank or a comment."""
    lines = []
    for number, line in enumerate(read_lines(file), 1):
        if line := " ".join(_without_comment(line, str(file), number).split()):
            lines.append(parse_line(str(file), number, line))
    if not lines:
        warnings.warn(f"{file} has no examples.", stacklevel=2)
    elif not any(line.by_end or line.example.boundaries for line in lines):
        cause = f"no word in the file has a mark. Put marks in braces, {_USAGE}."
        raise lines[0].example.fault(cause)
    return lines


def single_sentences(examples: Iterable[Example]) -> list[Example]:
    return [sentence for example in examples for sentence in example.sentences()]


def without_overruled(examples: Sequence[Example]) -> list[Example]:
    """The examples without each mark that a later one with the same text contradicts."""
    kept, later = [], defaultdict[str, list[Example]](list)
    for example in reversed(examples):
        kept.append(reduce(Example.yielding_to, later[example.text], example))
        later[example.text].append(example)
    return kept[::-1]


def uncontradicted(examples: Sequence[Example]) -> list[Example]:
    """The examples that no other with the same text contradicts."""
    versions = examples, without_overruled(examples), without_overruled(examples[::-1])[::-1]
    return [own for own, one, other in zip(*versions, strict=True) if own == one == other]


def read_examples(file: str | Path, tokenizer: Callable[[str], Any]) -> list[Example]:
    return [line.cut(tokenizer) for line in read_lines_of_examples(file)]


def _without_comment(line: str, file: str, number: int) -> str:
    """The line up to its comment. Warns of a `#` that could be either a comment or text."""
    for match in _HASH.finditer(line.lstrip()[:_LONGEST]):
        before, after = match.string[: match.start()], match.string[match.end() :]
        is_spaced, has_marks = not after[:1].strip(), "{" in after.replace("\\{", "")
        is_apart = not before or before.endswith(("  ", "\t"))
        if is_spaced and (is_apart or _SENTENCE_END.search(before.rstrip())):
            return before
        is_comment = (is_spaced or is_apart) and not has_marks
        is_word = after[:1] == "{" or after[:1].isdigit() or (before and has_marks)
        if is_comment or is_spaced or not is_word:
            cause = f"{quote(match[0] + after)} is read as {'a comment' if is_comment else 'text'}."
            advice = "Write \\# for text, and for a comment two spaces before the # and one after."
            warn(file, number, f"{cause} {advice}")
        if is_comment:
            return before
    return line


def parse_line(file: str, number: int, line: str) -> MarkedLine:
    """Parse a line that has no comment. Errors name `file` and `number`."""
    raw = Example(file, number, line, [], {})
    if len(raw.text) > _LONGEST:
        raise raw.fault(f"the line has over {_LONGEST:,} characters. Write one sentence a line.")
    text, by_end, ends = "", {}, []
    for piece in _PIECE.finditer(nfc(raw.text)):
        if piece["stray"]:
            raise raw.fault(
                f"a {piece[0]} has no partner. For a brace in the text, write \\{piece[0]}."
            )
        if piece["marks"] is None:
            text += piece["escaped"] or piece[0].lstrip(" " if text.endswith(" ") else "")
        elif piece["marks"].strip() == _BOUNDARY:
            ends.append(len(text.rstrip()))
        elif not text[-1:].strip() or len(text) in by_end:
            raise raw.fault(f"{quote(piece[0])} must come right after its word, {_USAGE}.")
        else:
            by_end[len(text)] = _parse_marks(raw, piece["marks"], text.split()[-1])
    if ends and not all(any(map(str.isalnum, text[a:b])) for a, b in pairwise([0, *ends, None])):
        raise raw.fault("{|} must stand between two sentences, as in: Vi ses. {|} Hej.")
    boundaries = tuple(end + (text[end] == " ") for end in ends)
    return MarkedLine(line, raw._replace(text=text, boundaries=boundaries), by_end)


def _parse_marks(example: Example, text: str, word: str) -> Marks:
    """The marks in `text`, which stood in braces after `word`."""
    found: dict[str, str] = {}
    for mark in _MARK.finditer(text.strip()):
        name, value = (mark["name"] or "").strip(_QUOTES), mark["quoted"] or mark["bare"]
        if not (name or value.strip(",;|")):
            continue
        if name != "lemma":
            value = value.strip(_EDGE_MARKS) if name else universal_tag(value.strip(_EDGE_MARKS))
        if not value or "=" in value[1:]:
            raise example.fault(
                f"{quote(mark['item'])} is not a mark. A mark is Feature=Value, lemma=WORD, "
                f"dep=RELATION or one of {', '.join(UD_TAGS)}."
            )
        if name == "lemma" and mark["bare"]:
            _check_lemma(example, value, word)
        if found.setdefault(name, value) != value:
            raise example.fault(f"{quote('{' + text + '}')} gives {name or 'the tag'} twice.")
    if not found:
        raise example.fault(f"the braces are empty. Put marks in them, {_USAGE}.")
    pos, lemma, dep = (found.pop(name, "") for name in ("", "lemma", "dep"))
    return Marks(pos, tuple(map("=".join, found.items())), lemma, dep)


def _check_lemma(example: Example, lemma: str, word: str) -> None:
    """Warn of a mark at either end of a lemma that its word lacks. A lone quote is an error."""
    own = word.lstrip(_EDGE_MARKS)
    if not own or (word[-1] in _EDGE_MARKS and not lemma.strip(_EDGE_MARKS)):
        return  # punctuation may have any other for its lemma
    for edge, own_edge in {lemma[0]: own[0], lemma[-1]: own[-1]}.items():
        if edge in _EDGE_MARKS and edge != own_edge:
            cause = f"the lemma {quote(lemma)} has a {edge} that its word lacks."
            cause += f' If that is meant, write lemma="{lemma}".'
            if edge in _QUOTES and edge not in _APOSTROPHES:
                raise example.fault(cause)
            warn(example.file, example.line, cause)


def _spans(example: Example, doc: Any, by_end: dict[int, Marks]) -> Iterator[tuple[int, int]]:
    """The tokenizer's words, changed so that each pair of braces ends one."""
    text = example.text
    starts = {token.idx for token in doc if not token.text.isspace()}
    ends = {token.idx + len(token) for token in doc if not token.text.isspace()}
    starts.update(example.boundaries)
    ends.update(len(text[:start].rstrip()) for start in example.boundaries)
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
