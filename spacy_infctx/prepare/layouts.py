"""Sentences set in lines as people set them: wrapped at any width, or each on a line of its own."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from random import Random

from spacy_infctx.prepare.edits import capitalised, inserted, part, unstopped
from spacy_infctx.segmenter.written import Written

_NARROWEST, _WIDEST = 15, 90  # characters
_LONGEST_LINE, _LONGEST_PHRASE = 12, 6  # tokens, in a line that stands alone
_FEWEST_ROUNDS = 60
_OPENS_PHRASE = ("ADJ", "NOUN", "NUM", "PROPN", "")  # the last is for a treebank with no tags


def laid_out(
    sentences: Sequence[Written], everyday: Sequence[Written], rng: Random
) -> Iterator[Written]:
    """Paragraphs of several lines. The `everyday` sentences add greetings and short messages."""
    sources = [_Lines(each, rng) for each in (sentences, sentences, everyday) if each]
    for _ in range(max(len(sentences), _FEWEST_ROUNDS)):
        prose = [rng.choice(sources).sentence() for _ in range(rng.randint(1, 3))]
        prose[-1] = unstopped(prose[-1]) if rng.random() < 0.2 else prose[-1]
        width = rng.randint(_NARROWEST, _WIDEST)
        if rng.random() < 0.3 and sum(len(x) for one in prose for x in one.forms) > 2 * width:
            prose = [_with_capitals(one, rng) for one in prose]
        yield from _paragraph([prose], width)
        # Most line breaks come before lower case, and those teach little.
        for _ in range(3):
            body = list(_broken_at_capital(rng.choice(sources).sentence(), rng))
            yield from _as_letter(body, sources[-1], rng) if rng.random() < 0.4 else body
        blocks = [
            [lines.short() if rng.random() < 0.6 else lines.sentence()]
            for lines in rng.choices(sources, k=rng.choice((2, 2, 3, 5)))
        ]
        yield from _paragraph(blocks, rng.randint(50, _WIDEST) if rng.random() < 0.3 else None)
        if rng.random() < 0.15:  # a message may have its stop in the last line alone
            yield from _paragraph([[unstopped(sources[0].brief())], [sources[0].brief()]], None)
        if rng.random() < 0.15:
            items = [sources[0].phrase() for _ in range(rng.randint(2, 5))]
            yield from _paragraph([[one] for one in items if len(one.forms) <= 3], None)


class _Lines:
    """Draws lines from some sentences."""

    def __init__(self, sentences: Sequence[Written], rng: Random) -> None:
        self._rng = rng
        self._headings = [one for one in sentences if one.forms[-1][-1].isalnum()]
        self._whole = [one for one in sentences if not one.forms[-1][-1].isalnum()] or sentences
        self._short = [one for one in sentences if len(one.forms) <= _LONGEST_LINE] or sentences

    def sentence(self) -> Written:
        return self._rng.choice(self._whole)

    def brief(self) -> Written:
        return self._rng.choice(self._short)

    def phrase(self) -> Written:
        """A sentence's last few words, without its stop."""
        one = unstopped(self.sentence())
        places = range(len(one.forms))[-_LONGEST_PHRASE:]
        firsts = [at for at in places if one.tags[at] in _OPENS_PHRASE and one.forms[at].isalnum()]
        return part(one, self._rng.choice(firsts[-2:] + firsts or [0]), len(one.forms))

    def short(self) -> Written:
        """A heading, a phrase or a short sentence with no stop, at times with a comma or colon."""
        choice = self._rng.random()
        if choice < 0.35 and self._headings:
            one = self._rng.choice(self._headings)
        elif choice < 0.65:
            one = unstopped(self.brief())
        elif choice < 0.95:
            one = self.phrase()
        else:
            one = inserted(self.phrase(), 0, str(self._rng.randint(2, 200)))
        if len(one.forms) <= 4 and self._rng.random() < 0.15:
            forms, spaces = [*one.forms, self._rng.choice(",:")], [*one.spaces[:-1], False, True]
            one = one._replace(forms=forms, spaces=spaces, tags=[*one.tags, ""])
        return capitalised(one, 0)


def _with_capitals(one: Written, rng: Random) -> Written:
    """The sentence with capitals in some words, as any may have one in a title or a name."""
    forms = [x[0].upper() + x[1:] if rng.random() < 0.3 else x for x in one.forms]
    return one._replace(forms=forms)


def _as_letter(body: list[Written], source: _Lines, rng: Random) -> Iterator[Written]:
    """The paragraph with some short lines above and below it."""
    above, below = ([source.short() for _ in range(rng.randint(0, most))] for most in (1, 2))
    for at, one in enumerate([*above, *body, *below] if body else ()):
        yield one._replace(new_paragraph=not at, lines=one.lines or (0,))


def _broken_at_capital(one: Written, rng: Random) -> Iterator[Written]:
    """The sentence with a line break before a name or a number, by wrapping or by hand."""
    ends = list(accumulate(len(x) + space for x, space in zip(one.forms, one.spaces, strict=True)))
    spaced = [at for at in range(2, len(ends)) if one.spaces[at - 1]]
    places = [at for at in spaced if _NARROWEST <= ends[at - 1] <= _WIDEST]
    if rng.random() < 0.15:  # many names are made of common words
        places = [at for at in places if one.tags[at] == "NOUN" and one.tags[at - 1] != "ADJ"]
    else:
        places = [at for at in places if not one.forms[at][0].islower()]
    if places:
        one = capitalised(one, at := rng.choice(places))
        if rng.random() < 0.5:
            width = ends[at - 1] + rng.randint(rng.choice((0, 20)), 50)
            second = [x for x in spaced if x > at and ends[x] - ends[at - 1] > width][:1]
            yield one._replace(new_paragraph=True, lines=(0, at, *second))
        else:
            yield from _paragraph([[one]], rng.randrange(ends[at - 1] - 1, ends[at] - 1))


def _paragraph(blocks: Sequence[Sequence[Written]], width: int | None) -> Iterator[Written]:
    """One paragraph in which each block begins a line, and is wrapped at any `width`."""
    is_first = True
    for block in blocks:
        column = None
        for one in block:
            lines = []
            firsts = [0, *(at for at, space in enumerate(one.spaces, 1) if space)]
            for first, stop in pairwise(firsts):
                size = sum(map(len, one.forms[first:stop]))
                if column is None or (width and column + size > width):
                    lines.append(first)
                    column = 0
                column += size + 1
            yield one._replace(new_paragraph=is_first, lines=tuple(lines))
            is_first = False
