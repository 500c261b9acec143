"""Counting the differences between two analyses of one text. Tokens are paired by their place."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from spacy.tokens import Doc, Token

from spacy_infctx.errors import InfctxError

_EXAMPLES = 3  # for each change
_CONTEXT = 8  # tokens on each side of a changed one
_NONE = "(none)"

Place = tuple[int, int]  # a token's first character, and one past its last


@dataclass
class Column:
    compared: int = 0
    different: int = 0
    changes: Counter[str] = field(default_factory=Counter)
    # For each change: a few words that had it, each with the text around it.
    examples: dict[str, list[tuple[str, str]]] = field(default_factory=lambda: defaultdict(list))

    def note(self, change: str, first: Token, last: Token | None = None, remark: str = "") -> None:
        """Count a change, which is to this token or to a run of them."""
        self.changes[change] += 1
        own, word = self.examples[change], first.text
        words = [each for each, _ in own]
        # Different words say more than one word several times.
        if len(own) == _EXAMPLES and word not in words and len(set(words)) < len(words):
            del own[max(at for at, each in enumerate(words) if words.count(each) > 1)]
        if len(own) < _EXAMPLES:
            example = word, _excerpt(first, first if last is None else last) + remark
            own += [example] * (example not in own)


def _features(a: Token, b: Token) -> str:
    """Only the features that differ."""
    old, new = set(a.morph), set(b.morph)  # type: ignore[call-overload]
    return " → ".join("|".join(sorted(own)) or _NONE for own in (old - new, new - old))


def _attachment(token: Token) -> str:
    return token.dep_ if token.head.i == token.i else f"{token.dep_} of {token.head.pos_ or 'word'}"


# Each column's attribute in spaCy, its value for a token, and the name of a change to it.
_BY_WORD: dict[str, tuple[str, Callable[[Token], object], Callable[[Token, Token], str]]] = {
    "pos": ("POS", lambda x: x.pos, lambda a, b: f"{a.pos_ or _NONE} → {b.pos_ or _NONE}"),
    "tag": ("TAG", lambda x: x.tag, lambda a, b: f"{a.tag_ or _NONE} → {b.tag_ or _NONE}"),
    "morph": ("MORPH", lambda x: str(x.morph), _features),
    "lemma": ("LEMMA", lambda x: x.lemma, lambda a, b: f"{a.lemma_} → {b.lemma_}"),
    "head": ("DEP", lambda x: x.head.idx, lambda a, b: f"{_attachment(a)} → {_attachment(b)}"),
    "dep": ("DEP", lambda x: x.dep, lambda a, b: f"{a.dep_ or _NONE} → {b.dep_ or _NONE}"),
}


class Differences:
    """`columns` has the counts, and `sides` says for each which of "A" and "B" ever set it."""

    def __init__(self) -> None:
        self.columns = {name: Column() for name in ("tokens", "sentences", *_BY_WORD)}
        self.sides: dict[str, set[str]] = defaultdict(set, tokens={"A", "B"})

    def add(self, a: Doc, b: Doc) -> None:
        if a.text != b.text:
            raise InfctxError(f"A pipeline changed the text {a.text[:60]!r}, so nothing aligns.")
        old, new = _words(a), _words(b)
        self._add_tokens(old, new)
        if self._both_set("sentences", "SENT_START", a, b):
            self._add_sentences(a, b)
        pairs = [(token, new[place]) for place, token in old.items() if place in new]
        for name, (attribute, value, describe) in _BY_WORD.items():
            if self._both_set(name, attribute, a, b):
                column = self.columns[name]
                column.compared += len(pairs)
                for x, y in (pair for pair in pairs if value(pair[0]) != value(pair[1])):
                    column.different += 1
                    remark = f"  (head: {x.head.text} → {y.head.text})" * (name == "head")
                    column.note(describe(x, y), x, remark=remark)

    def _both_set(self, name: str, attribute: str, a: Doc, b: Doc) -> bool:
        sides = {side for side, doc in (("A", a), ("B", b)) if doc.has_annotation(attribute)}
        # spaCy takes a Doc of one token to have its sentence marked.
        self.sides[name] |= sides if len(a) > 1 or name != "sentences" else set()
        return len(sides) == 2

    def _add_tokens(self, old: dict[Place, Token], new: dict[Place, Token]) -> None:
        column = self.columns["tokens"]
        column.compared += len(old)
        column.different += len(old.keys() - new.keys())
        for places in _overlapping(sorted(old.keys() ^ new.keys())):
            ours, theirs = ([own[at] for at in places if at in own] for own in (old, new))
            change = " → ".join(" ".join(x.text for x in own) for own in (ours, theirs))
            shown = ours or theirs
            column.note(change, shown[0], shown[-1])

    def _add_sentences(self, a: Doc, b: Doc) -> None:
        column, old, new = self.columns["sentences"], _sentences(a), _sentences(b)
        column.compared += len(old)
        column.different += len(old.keys() - new.keys())
        for own, other, verb in (old, new, "removed"), (new, old, "added"):
            ends = {end for _, end in other}
            for last in (last for (_, end), last in own.items() if end not in ends):
                column.note(f"boundary {verb} after {last.text}", last)


def _words(doc: Doc) -> dict[Place, Token]:
    return {(x.idx, x.idx + len(x)): x for x in doc if not x.text.isspace()}


def _sentences(doc: Doc) -> dict[Place, Token]:
    """Each sentence's last word, by the sentence's place without whitespace."""
    sentences = ([x for x in span if not x.text.isspace()] for span in doc.sents)
    return {(own[0].idx, own[-1].idx + len(own[-1])): own[-1] for own in sentences if own}


def _overlapping(places: list[Place]) -> Iterator[list[Place]]:
    """Ordered places, in runs that overlap."""
    run: list[Place] = []
    stop = 0
    for start, end in places:
        if run and start >= stop:
            yield run
            run = []
        run.append((start, end))
        stop = max(stop, end)
    yield from [run] * bool(run)


def _excerpt(first: Token, last: Token) -> str:
    """Some tokens in brackets, within their text."""
    doc = first.doc
    start, end = max(first.i - _CONTEXT, 0), min(last.i + 1 + _CONTEXT, len(doc))
    before, after = doc[start : first.i].text_with_ws, doc[last.i + 1 : end].text
    marked = f"{before}[{doc[first.i : last.i + 1].text}]{last.whitespace_}{after}"
    return "…" * (start > 0) + marked + "…" * (end < len(doc))
