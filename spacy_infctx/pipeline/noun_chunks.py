"""Base noun phrases from Universal Dependencies, for `doc.noun_chunks` in any language."""

from collections.abc import Iterable, Iterator

from spacy.errors import Errors
from spacy.symbols import ADJ, NOUN, PRON, PROPN, X
from spacy.tokens import Doc, Span, Token

from spacy_infctx.lexicon.markup import ROLES
from spacy_infctx.lexicon.plain import visible
from spacy_infctx.prepare.hints import hints_of, joined_spans

Extent = tuple[int, int]  # the first token, and the end

_NOMINALS = (NOUN, PROPN, PRON)
_ARGUMENTS = frozenset({"nsubj", "obj", "iobj", "obl", "nmod", "appos"})
_IN_NAME = frozenset({"flat", "fixed", "compound", "goeswith"})
_MODIFIERS = _IN_NAME | {"det", "amod", "nummod", "clf"}
_UNIVERSAL = _MODIFIERS | {
    *("acl", "advcl", "advmod", "appos", "aux", "case", "cc", "ccomp", "conj", "cop", "csubj"),
    *("dep", "discourse", "dislocated", "expl", "iobj", "list", "mark", "nmod", "nsubj", "obj"),
    *("obl", "orphan", "parataxis", "punct", "reparandum", "root", "vocative", "xcomp"),
}


def are_universal(relations: Iterable[str]) -> bool:
    """Whether these are UD's relations. A few of a treebank's own are allowed."""
    names = {relation.lower().partition(":")[0] for relation in relations}
    return "det" in names and len(names & _UNIVERSAL) > 0.8 * len(names)


def noun_chunks(doclike: Doc | Span) -> Iterator[tuple[int, int, int]]:
    """The first token, the end and the label of each base noun phrase, in order.

    A phrase is a noun, name or pronoun with its determiners, adjectives, numbers and possessors.
    It has no adposition, clause or conjunct of its head, and lies in no other phrase. It holds an
    entity or a dictionary's phrase whole, or not at all.
    """
    doc = doclike.doc
    if not doc.has_annotation("DEP"):
        raise ValueError(Errors.E029)
    heads = (word for word in doclike if _is_nominal(word) and word.norm_ not in ROLES)
    extents = [_extent(word) for word in heads if not _is_particle(word)]
    if spans := joined_spans(hints_of(doc), doc):
        extents = _widened(extents, spans)
    label, done = doc.vocab.strings.add("NP"), 0
    for start, end in sorted(extents, key=lambda extent: (extent[0], -extent[1])):
        if start >= done:
            done = end
            yield start, end, label


def _widened(extents: list[Extent], spans: list[Extent]) -> list[Extent]:
    """The phrases, with each that touches one of these ordered spans holding all of it."""
    span_of = {token: span for span in spans for token in range(*span)}
    widened: list[Extent] = []
    for start, end in sorted(extents):
        first, stop = span_of.get(start, (start,))[0], span_of.get(end - 1, (0, end))[1]
        if widened and first < widened[-1][1] and first in span_of:
            first, earlier = widened.pop()
            stop = max(stop, earlier)
        widened.append((first, stop))
    return widened


def _relation(word: Token) -> str:
    return word.dep_.partition(":")[0]


def _is_nominal(word: Token) -> bool:
    """Whether a word can head a phrase. Treebanks agree on no tag for foreign words and codes."""
    if word.pos in _NOMINALS:
        return True
    text = word.text
    if text[0].isalpha() and text[-1].isdigit() and not word.like_url:
        return _relation(word) not in _IN_NAME
    return word.pos == X and len(text) > 1 and text.isalnum() and _relation(word) in _ARGUMENTS


def _is_particle(word: Token) -> bool:
    """Whether a noun only serves in a fixed expression, as "spite" does in "in spite of"."""
    return _relation(word) in ("fixed", "case", "mark", "cc")


def _extent(head: Token) -> Extent:
    """The phrase around a head."""
    doc, start, end = head.doc, head.i, head.i + 1
    for child in reversed(list(head.lefts)):
        # A noun before the head, with no adposition before it, is a possessor or a measure.
        is_bare = _relation(child) == "nmod" and all(x.dep_ != "case" for x in child.lefts)
        if (_relation(child) in _MODIFIERS or is_bare) and not _is_apart(child, head):
            start = child.left_edge.i
        elif _relation(child) not in ("punct", "dep", "advmod", "acl"):
            break
    for child in head.rights:
        if child.is_space or _relation(child) == "punct":
            continue
        if _relation(child) not in _MODIFIERS and child.dep_ != "nmod:poss":
            break
        if _is_apart(head, child) or any(_relation(x) in ("case", "mark") for x in child.subtree):
            break
        end = child.right_edge.i + 1
    # A treebank may tag the end of a name by its letters, which leaves the parser to guess.
    while doc[end - 1].pos == PROPN and end < len(doc) and _ends_name(doc[end]):
        end += 1
    while start < head.i and _is_filler(doc[start]):
        start += 1
    while end > head.i + 1 and _is_filler(doc[end - 1]):
        end -= 1
    return start, end


def _ends_name(word: Token) -> bool:
    """Whether the word after a name is a capitalised adjective that no noun follows."""
    if word.pos not in (ADJ, X) or not word.is_title or word.is_sent_start:
        return False
    return word.head.i != word.i + 1


def _is_filler(token: Token) -> bool:
    """Whether a token is no word, and so cannot begin or end a phrase."""
    return token.is_punct or token.is_space or token.norm_ in ROLES or not visible(token.text)


def _is_apart(first: Token, last: Token) -> bool:
    """Whether an arc crosses the one between these words, so that they form no phrase."""
    return any(
        not first.i <= word.head.i <= last.i and _relation(word) not in ("punct", "dep")
        for word in first.doc[first.i + 1 : last.i]
    )
