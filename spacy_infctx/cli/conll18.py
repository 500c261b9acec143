"""The measures of the CoNLL 2018 shared task on parsing raw text.

Each is an F1 score. Tokens, sentences and words are matched by their places among the characters
that are not whitespace, and a column counts as right only on a word that was matched.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from spacy_infctx.lexicon.plain import character_edges, visible
from spacy_infctx.treebank import Sentence
from spacy_infctx.treebank.tags import xpos_column

Span = tuple[int, int]

_ROOT = -1
_UNIVERSAL_FEATURES = frozenset(
    "Abbr Animacy Aspect Case Definite Degree Evident Foreign Gender Mood NumType Number Person "  # noqa: SIM905
    "Polarity Polite Poss PronType Reflex Tense VerbForm Voice".split()
)


class _Word(NamedTuple):
    span: Span  # its token's
    is_part: bool  # of a multiword token
    form: str
    upos: str
    xpos: str
    ufeats: frozenset[str]
    lemma: str
    head: int | None  # an index among all the words, or _ROOT
    relation: str


class _Corpus(NamedTuple):
    tokens: set[Span]
    sentences: set[Span]
    words: list[_Word]
    columns: set[str]


def conll18_scores(gold: Sequence[Sentence], predicted: Sequence[Sentence]) -> dict[str, float]:
    """`predicted` has the same text, and no multiword tokens. A column needs to be in both."""
    right, found = _index(gold), _index(predicted)
    pairs = dict(_align(right.words, found.words))
    heads: dict[Any, int] = {**pairs, _ROOT: _ROOT}

    def column(agree: Callable[[_Word, _Word], bool]) -> float:
        correct = sum(agree(right.words[at], found.words[own]) for own, at in pairs.items())
        return 2 * correct / (len(right.words) + len(found.words))

    def same_head(word: _Word, guess: _Word) -> bool:
        return word.head is not None and word.head == heads.get(guess.head)

    tests: dict[str, Callable[[_Word, _Word], bool]] = {
        "upos": lambda word, guess: word.upos == guess.upos,
        "xpos": lambda word, guess: word.xpos == guess.xpos,
        "ufeats": lambda word, guess: word.ufeats == guess.ufeats,
        "alltags": lambda word, guess: word[3:6] == guess[3:6],
        "lemmas": lambda word, guess: word.lemma in ("", "_", guess.lemma),
        "uas": same_head,
        "las": lambda word, guess: same_head(word, guess) and word.relation == guess.relation,
    }
    shared = right.columns & found.columns
    if {"upos", "ufeats"} <= shared and "xpos" not in right.columns ^ found.columns:
        shared.add("alltags")
    return {
        "tokens": span_scores(right.tokens, found.tokens)[2],
        "sentences": span_scores(right.sentences, found.sentences)[2],
        "words": column(lambda word, guess: True),
        **{name: column(agree) for name, agree in tests.items() if name in shared},
    }


def sentence_scores(gold: Sequence[Sentence], predicted: Sequence[Sentence]) -> dict[str, float]:
    scores = span_scores(_index(gold).sentences, _index(predicted).sentences)
    return dict(zip(("sents_p", "sents_r", "sents_f"), scores, strict=True))


def span_scores(gold: set[Span], predicted: set[Span]) -> tuple[float, float, float]:
    """Precision, recall and F1."""
    correct = len(gold & predicted)
    sizes = len(predicted), len(gold), (len(gold) + len(predicted)) / 2
    precision, recall, f1 = (correct / size if size else 0.0 for size in sizes)
    return precision, recall, f1


def _index(sentences: Sequence[Sentence]) -> _Corpus:
    corpus, end = _Corpus(set(), set(), [], set()), 0
    for sentence in sentences:
        blank, first, start = [""] * len(sentence.words), len(corpus.words), end
        columns: dict[str, Any] = {
            "upos": sentence.pos or sentence.coarse,
            "xpos": xpos_column(sentence),
            "ufeats": sentence.morphs,
            "lemmas": sentence.lemmas,
            "uas": sentence.heads,
            "las": sentence.deps,
        }
        corpus.columns.update(name for name, values in columns.items() if values)
        rows = list(zip(sentence.words, *(x or blank for x in columns.values()), strict=True))
        tokens = _tokens(sentence)
        edges = [start + edge for edge in character_edges(visible(text) for *_, text in tokens)]
        end = edges[-1]
        for (first_word, stop, _), span in zip(tokens, pairwise(edges), strict=True):
            corpus.tokens.add(span)
            for form, upos, xpos, feats, lemma, head, relation in rows[first_word:stop]:
                above = None if head == "" else first + head - 1 if head else _ROOT
                label = "root" if head == 0 else relation.partition(":")[0]
                is_part = stop - first_word > 1
                corpus.words.append(
                    _Word(span, is_part, form, upos, xpos, _universal(feats), lemma, above, label)
                )
        corpus.sentences.add((start, end))
    return corpus


def _tokens(sentence: Sentence) -> list[tuple[int, int, str]]:
    """Each token's first word, one past its last, and its text."""
    tokens = [(at, at + 1, word) for at, word in enumerate(sentence.words)]
    for start, end, form, _ in reversed(sentence.multiwords):
        tokens[start:end] = [(start, end, form)]
    return tokens


def _universal(feats: str) -> frozenset[str]:
    return frozenset(x for x in feats.split("|") if x.partition("=")[0] in _UNIVERSAL_FEATURES)


def _align(gold: list[_Word], found: list[_Word]) -> Iterator[tuple[int, int]]:
    """Pairs of a predicted word and its gold word."""
    at = own = 0
    while at < len(gold) and own < len(found):
        span = gold[at].span
        if gold[at].is_part:
            own += found[own].span[0] < span[0]
            parts, pieces = at, own
            while at < len(gold) and gold[at].span == span:
                at += 1
            while own < len(found) and not _reaches_past(found[own].span, span):
                own += 1
            common = _common_forms(gold[parts:at], found[pieces:own])
            yield from ((pieces + piece, parts + part) for part, piece in common)
        elif span == found[own].span:
            yield own, at
            at, own = at + 1, own + 1
        elif span[0] <= found[own].span[0]:
            at += 1
        else:
            own += 1


def _reaches_past(word: Span, token: Span) -> bool:
    """As in the official scorer, a word that begins before the token is used up in any case."""
    return word[1] > token[1] and word[0] >= token[0]


def _common_forms(parts: list[_Word], pieces: list[_Word]) -> list[tuple[int, int]]:
    """The longest common subsequence of the two lists' forms, in any case, as pairs of indices."""
    later: list[list[tuple[int, int]]] = [[]] * (len(pieces) + 1)
    for part in reversed(range(len(parts))):
        row: list[list[tuple[int, int]]] = [[]] * (len(pieces) + 1)
        for piece in reversed(range(len(pieces))):
            if parts[part].form.lower() == "".join(pieces[piece].form.lower().split()):
                row[piece] = [(part, piece), *later[piece + 1]]
            else:
                row[piece] = max(later[piece], row[piece + 1], key=len)
        later = row
    return later[0]
