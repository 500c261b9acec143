"""Markdown, HTML and footnote marks in a text. Imports no numba."""

import html
import re
from collections.abc import Iterator
from typing import NamedTuple

# The `norm_` of a token of markup, by which the components know one. Saved Docs depend on these.
# Markup that opens belongs to the words after it, and that of a block parts sentences.
OPENS, CLOSES, OPENS_BLOCK, CLOSES_BLOCK = ROLES = "<markup>", "</markup>", "<block>", "</block>"

_SUPERSCRIPT = "¹²³⁰⁴-⁹"
SIGNS = rf"<\[*_`~#>&{_SUPERSCRIPT}"  # no markup is without one
SIGN = re.compile(f"[{SIGNS}]")
# A token of markup, or one that always comes with it.
TOKEN = re.compile(rf"[<\[*_`~#>{_SUPERSCRIPT}]|&\S+;")
_BLOCKS = frozenset(
    [
        "article",
        "blockquote",
        "body",
        "br",
        "dd",
        "div",
        "dl",
        "dt",
        "footer",
        "h1",
        "h2",
        "h3",
        "h4",
        "h5",
        "h6",
        "head",
        "header",
        "hr",
        "html",
        "li",
        "nav",
        "ol",
        "p",
        "pre",
        "section",
        "table",
        "tbody",
        "td",
        "th",
        "thead",
        "title",
        "tr",
        "ul",
    ]
)
_END_TAG = re.compile(r"</([A-Za-z][\w:-]{0,40})")
# Every repeat is bounded, which keeps the time linear.
_VALUE = r""" "[^"<>]{0,2000}" | '[^'<>]{0,2000}' | [^\s"'<>]{1,2000} """
_ATTRIBUTE = rf"\s{{1,80}}[A-Za-z:@][A-Za-z0-9_:.-]{{0,60}}(?<!\.)(?:\ ?=\ ?(?:{_VALUE}))?"
_MARKUP = re.compile(
    rf"""
    (?P<tag></?(?P<name>[A-Za-z][\w:-]{{0,40}})(?P<rest>(?:{_ATTRIBUTE}){{0,40}}\s?/?)\s{{0,40}}>)
    | (?P<comment><!(?:--[^<>]{{0,2000}}--|DOCTYPE[^<>]{{0,200}})>)
    | (?P<link>!?\[)(?=(?P<label>[^\[\]]{{0,300}})\]\(
        (?P<target>(?:[^\s()\[\]]|\([^\s()]{{0,100}}\)|\[[^\s()\[\]]{{0,100}}\]){{1,2000}})
        (?:\ (?P<title>"[^"\n]{{0,200}}"))?\))
    | (?P<address>(?:https?://|www\.)(?:[^\s<>*`\]]|\](?!\())*)
    | (?P<footnote>\[(?:\d{{1,3}}(?:[,–-]\ ?\d{{1,3}}){{0,9}}|\^\w{{1,30}})\]
        | (?:(?<=[.,!?”"])|(?<=[^\W\d_]{{4}}))[{_SUPERSCRIPT}]+)
    | (?P<entity>&\#?\w{{2,8}};)
    | (?P<heading>^\#{{1,6}}(?=\ ))
    | (?P<quotation>^>{{1,9}}(?:\ >){{0,9}}(?=\s))
    | (?P<emphasis>\*+|_+|~~+|`+)
    """,
    re.VERBOSE | re.MULTILINE,
)
_BLANK_LINE = re.compile(r"\n[^\S\n]*\n")
_EXTENSION = re.compile(r"\.?\w")


class Markup(NamedTuple):
    start: int
    end: int
    role: str


def find_markup(text: str) -> list[Markup]:
    """The tokens of markup in order. They do not overlap."""
    if not SIGN.search(text):
        return []
    found: list[Markup] = []
    for markup in sorted(_candidates(text)):
        if not found or found[-1].end <= markup.start:
            found.append(markup)
    return found


def _candidates(text: str) -> Iterator[Markup]:
    closed = {name.lower() for name in _END_TAG.findall(text)}
    unpaired: dict[str, tuple[int, int]] = {}  # the latest opening of each kind of emphasis
    for match in _MARKUP.finditer(text):
        start, end = match.span()
        if _BLANK_LINE.search(text, start, max(end, match.end("label"))):
            continue
        if match["tag"]:
            name, closes = match["name"].lower(), text[start + 1] == "/"
            if not _has_real_attributes(match["rest"], name in closed):
                continue
            if name in _BLOCKS:
                yield Markup(start, end, CLOSES_BLOCK if closes or name == "br" else OPENS_BLOCK)
            elif name in closed or match["rest"].strip():  # else a word, as in "press <Enter>"
                yield Markup(start, end, CLOSES if closes else OPENS)
        elif match["link"]:
            yield from _link(match)
        elif match["footnote"]:
            yield Markup(start, end, OPENS if text[start - 1 : start] in ("", "\n") else CLOSES)
        elif match["heading"]:
            yield Markup(start, end, OPENS_BLOCK)
        elif match["quotation"]:
            yield Markup(start, end, OPENS if _is_quoted_alike(text, match) else OPENS_BLOCK)
        elif match["comment"]:
            yield Markup(start, end, OPENS)
        elif match["entity"] and len(mark := html.unescape(match[0])) == 1 and not mark.isalpha():
            yield Markup(start, end, CLOSES)
        elif match["emphasis"] and end - start <= 3:
            yield from _emphasis(text, start, end, unpaired)


def _is_quoted_alike(text: str, marks: re.Match[str]) -> bool:
    """Whether the line above is quoted as deeply as the one that these marks begin."""
    above = text.rfind("\n", 0, max(marks.start() - 1, 0)) + 1
    found = _MARKUP.match(text, above, marks.start())
    return bool(found and (found["quotation"] or "").count(">") == marks[0].count(">"))


def _has_real_attributes(rest: str, is_closed: bool) -> bool:
    """Whether what follows a tag's name is no prose, as it is in "if n<m and k=3 then j>0"."""
    if "=" in rest and (is_closed or '"' in rest or "'" in rest):
        return True
    return all("=" in part for part in rest.rstrip("/").split())


def _link(match: re.Match[str]) -> Iterator[Markup]:
    yield Markup(*match.span("link"), OPENS)
    middle, end = match.end("label"), max(match.end("target"), match.end("title"))
    spans = (middle, middle + 1), (middle + 1, middle + 2), match.span("target"), (end, end + 1)
    yield from (Markup(*span, CLOSES) for span in spans)
    if match["title"]:
        yield Markup(*match.span("title"), CLOSES)


def _emphasis(
    text: str, start: int, end: int, unpaired: dict[str, tuple[int, int]]
) -> Iterator[Markup]:
    """Both ends of an emphasis, if text[start:end] closes one. If it can open one, note that."""
    marks, before, after = text[start:end], text[start - 1 : start], text[end : end + 1]
    if marks in unpaired and before.strip() and not _EXTENSION.match(text, end):
        opening = unpaired.pop(marks)
        inside = text[opening[1] : start]
        if not _BLANK_LINE.search(inside) and any(map(str.isalnum, inside)):
            yield Markup(*opening, OPENS)
            yield Markup(start, end, CLOSES)
            return
    if after.strip() and not before.isalnum():
        unpaired[marks] = start, end
