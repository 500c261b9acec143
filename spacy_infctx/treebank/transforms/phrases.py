"""Phrases from dependencies. docs/treebanks.md describes the method."""

import re

from spacy_infctx.errors import TreebankError
from spacy_infctx.treebank.heads import find_head_fault, phrase_extents
from spacy_infctx.treebank.limits import MAX_DEPTH
from spacy_infctx.treebank.sentence import Sentence
from spacy_infctx.treebank.tree import ROOT, Tree
from spacy_infctx.treebank.upos import is_universal, universal_tag

_PHRASES = {
    "NOUN": "NP",
    "PROPN": "NP",
    "PRON": "NP",
    "DET": "NP",
    "NUM": "NP",
    "SYM": "NP",
    "VERB": "VP",
    "AUX": "VP",
    "ADJ": "ADJP",
    "ADV": "ADVP",
    "PART": "ADVP",
    "ADP": "PP",
    "SCONJ": "SBAR",
    "CCONJ": "CONJP",
    "INTJ": "INTJP",
}
_OTHER = "FRAG"
_NOUNS = ("NOUN", "PROPN", "PRON")
_LINKS = ("PUNCT", "CCONJ")
_TAG_STEM = re.compile(r"[^\W\d_]{1,2}")
# One head gives up to five levels (SBAR, S, VP, PP, NP), and the tree must stay readable as a file.
_MAX_HEADS = MAX_DEPTH // 5 - 1

# A subtree and what it is to its parent: a UD tag for a bare word, else the phrase's label.
_Part = tuple[Tree, str]


def gold_tree(sentence: Sentence) -> Tree | None:
    """The sentence's own tree, or else one projected from its heads."""
    if sentence.tree is None and sentence.heads is not None:
        return project_tree(sentence)
    return sentence.tree


def project_tree(sentence: Sentence) -> Tree:
    """ROOT over one phrase, built from the sentence's heads and tags."""
    heads, size = sentence.heads, len(sentence.words)
    if not heads or len(heads) != size:
        raise TreebankError("A tree can be projected only where every word has a head.")
    if fault := find_head_fault(heads):
        raise TreebankError(f"Cannot project a tree: {fault[1]}.")
    pos = sentence.pos or [""] * size
    if not any(pos) and is_universal(sentence.tags) and not sentence.coarse:
        pos = [universal_tag(tag) for tag in sentence.tags]
    coarse = sentence.coarse or pos
    starts, ends = phrase_extents(heads)
    opening: list[list[int]] = [[] for _ in heads]
    for head in sorted(range(size), key=lambda i: ends[i] - starts[i], reverse=True):
        if ends[head] - starts[head] > 1 or size == 1:
            opening[starts[head]].append(head)

    whole: list[_Part] = []
    stack: list[tuple[int, list[_Part]]] = []
    own_part: dict[int, int] = {}
    for index, word in enumerate(sentence.words):
        stack += [(head, []) for head in opening[index][: _MAX_HEADS - len(stack)]]
        head, parts = stack[-1]
        own_part[index] = len(parts)
        parts.append((Tree(sentence.tags[index] or coarse[index], [word]), pos[index]))
        while stack and ends[stack[-1][0]] == index + 1:
            head, parts = stack.pop()
            if pos[head]:
                built = _universal_phrase(parts, own_part[head], is_root=not stack)
            else:
                label = _coarse_label(coarse[head], sentence.tags[head]) if stack else "S"
                built = [_join(label, parts)]
            (stack[-1][1] if stack else whole).extend(built)
    return Tree(ROOT, [whole[0][0]])


def _coarse_label(coarse: str, tag: str) -> str:
    """A phrase's label from its head's coarse tag, or else from its tag's first two letters."""
    stem = "".join(filter(str.isalnum, coarse)) or "".join(_TAG_STEM.findall(tag)[:1])
    return stem.upper() + "P" if stem else _OTHER


def _join(label: str, parts: list[_Part]) -> _Part:
    return Tree(label, [tree for tree, _ in parts]), label


def _universal_phrase(parts: list[_Part], head: int, *, is_root: bool) -> list[_Part]:
    """The head's phrase, between the punctuation and conjunctions that it hands to its parent."""
    start, end = 0, len(parts)
    while start < head and parts[start][1] in _LINKS:
        start += 1
    while end - 1 > head and parts[end - 1][1] in _LINKS:
        end -= 1
    before, core, after = parts[:start], parts[start:end], parts[end:]
    if len(core) == 1 and not is_root and core[0][1] not in ("VERB", *_NOUNS):
        return parts
    phrase, label = _marked_phrase(core, head - start, is_root=is_root)
    if is_root:
        phrase.children[:0] = [tree for tree, _ in before]
        phrase.children += [tree for tree, _ in after]
        return [(phrase, label)]
    return [*before, (phrase, label), *after]


def _marked_phrase(parts: list[_Part], head: int, *, is_root: bool) -> _Part:
    """The head's phrase, inside a PP or SBAR if an adposition or subordinator is at its edge."""
    kind = parts[head][1]
    has_auxiliary = any(part[1] == "AUX" for part in parts)
    if kind == "VERB" or has_auxiliary:
        if head > 0 and parts[0][1] == "SCONJ":
            return _join("SBAR", [parts[0], _clause(parts[1:], head - 1, is_root=False)])
        return _clause(parts, head, is_root=is_root)
    label = _PHRASES.get(kind, _OTHER)
    if label != "PP":
        if head > 0 and parts[0][1] == "ADP":
            return _join("PP", [parts[0], _join(label, parts[1:])])
        if head < len(parts) - 1 and parts[-1][1] == "ADP":
            return _join("PP", [_join(label, parts[:-1]), parts[-1]])
    return _join(label, parts)


def _clause(parts: list[_Part], head: int, *, is_root: bool) -> _Part:
    if parts[head][1] not in ("VERB", "AUX"):
        parts, head = _group_predicate(parts, head)
    parts = [_join("NP", [part]) if part[1] in _NOUNS else part for part in parts]
    subject = max((i for i in range(head) if parts[i][1] == "NP"), default=None)
    if subject is None:
        return _join("S" if is_root else "VP", parts)
    verb = next(i for i in range(subject, head + 1) if i == head or parts[i][1] == "AUX")
    return _join("S", [*parts[:verb], _join("VP", parts[verb:])])


def _group_predicate(parts: list[_Part], head: int) -> tuple[list[_Part], int]:
    """Join a copula's predicate, as "very old" in "is very old". Returns the parts and head."""
    outside = ("AUX", "NP", *_NOUNS, *_LINKS)
    start, end = head, head + 1
    while start > 0 and parts[start - 1][1] not in outside:
        start -= 1
    while end < len(parts) and parts[end][1] not in outside:
        end += 1
    predicate = _marked_phrase(parts[start:end], head - start, is_root=False)
    return [*parts[:start], predicate, *parts[end:]], start
