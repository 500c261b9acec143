"""Scores for `nlp.evaluate`, `spacy train` and `spacy evaluate`."""

import warnings
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from typing import Any

from spacy.scorer import Scorer
from spacy.tokens import Token
from spacy.training import Example

from spacy_infctx.errors import InfctxError
from spacy_infctx.lexicon.plain import character_edges
from spacy_infctx.pipeline.corpus import doc_to_sentences
from spacy_infctx.pipeline.records import Phrase
from spacy_infctx.pipeline.token_values import joint_perplexity
from spacy_infctx.treebank import BracketScore, Sentence, Tree
from spacy_infctx.treebank.score import IGNORED_TAGS as IGNORED_TAGS
from spacy_infctx.treebank.transforms.phrases import gold_tree
from spacy_infctx.treebank.tree import ROOT

_SHORT = 40
_FOREIGN_SHARE = 0.2  # of gold tokens; a small training set alone leaves far fewer tags unknown
_WRONG = " "  # a label that no treebank has


def score_tags(examples: Iterable[Example], **kwargs: Any) -> dict[str, Any]:
    examples = list(examples)
    if labels := kwargs.get("labels"):
        _check_tag_set(examples, labels)
    scores = Scorer.score_token_attr(examples, "tag", getter=_word_attribute)
    for attribute, getter in (("pos", _word_attribute), ("morph", _morph)):
        if any(getter(token, attribute) for example in examples for token in example.predicted):
            scores |= Scorer.score_token_attr(examples, attribute, getter=getter)
        else:
            scores[f"{attribute}_acc"] = None
    return scores


def _morph(token: Token, attribute: str) -> int:
    return 0 if token.text.isspace() else token.morph.key  # type: ignore[attr-defined]


def score_lemmas(examples: Iterable[Example], **kwargs: Any) -> dict[str, Any]:
    return Scorer.score_token_attr(examples, "lemma", getter=_lemma)


def _lemma(token: Token, attribute: str) -> int:
    """`spacy convert` leaves "_" where a treebank has no lemma."""
    return 0 if token.lemma_ == "_" != token.text else _word_attribute(token, attribute)


def _word_attribute(token: Token, attribute: str) -> int:
    """spaCy's scorer would count tagged whitespace in the reference as missed."""
    return 0 if token.text.isspace() else getattr(token, attribute)


def _check_tag_set(examples: Sequence[Example], labels: Sequence[str]) -> None:
    references = (example.reference for example in examples)
    gold = Counter(
        token.tag_ for doc in references for token in doc if _word_attribute(token, "tag")
    )
    foreign = Counter({tag: count for tag, count in gold.items() if tag not in labels})
    if foreign.total() > _FOREIGN_SHARE * gold.total():
        commonest = ", ".join(tag for tag, _ in foreign.most_common(5))
        warnings.warn(
            f"The gold data seems to use a different tag set from the model: "
            f"{foreign.total() / gold.total():.0%} of its tokens have tags that the model does "
            f"not know, such as {commonest}. The model's tags include {', '.join(labels[:5])}. "
            "For a CoNLL file, choose the other column of tags (upos or xpos).",
            stacklevel=2,
        )


def score_tags_and_trees(examples: Iterable[Example], **kwargs: Any) -> dict[str, Any]:
    examples = list(examples)
    totals = {"": BracketScore(), f"_{_SHORT}": BracketScore(max_length=_SHORT)}
    bare = 0
    for example in examples:
        for gold, predicted in _paired_trees(example):
            if gold is None:
                bare += 1
                continue
            for total in totals.values():
                total.add(gold, predicted)
    if bare:
        warnings.warn(
            f"{bare} of {bare + totals[''].sentences} gold sentences have neither a tree nor "
            "heads, so the tree scores cannot count them. Trees are dropped by gold_preproc, "
            "max_length, some augmenters, and a DocBin without store_user_data.",
            stacklevel=2,
        )
    scores = score_tags(examples, **kwargs)
    for suffix, total in totals.items():
        values = {"p": total.precision, "r": total.recall, "f": total.f1, "exact": total.exact}
        for name, value in values.items():
            scores[f"tree_{name}{suffix}"] = value if total.sentences else None
    return scores | score_dependencies(examples)


def score_tags_and_dependencies(examples: Iterable[Example], **kwargs: Any) -> dict[str, Any]:
    examples = list(examples)
    return score_tags(examples, **kwargs) | score_dependencies(examples)


def score_dependencies(examples: Sequence[Example]) -> dict[str, Any]:
    """`dep_` scores are those of spaCy's parser: without punctuation, and with subtypes.

    `conll_` scores are those of the CoNLL 2018 shared task, which does the opposite.
    """
    if not any(example.predicted.has_annotation("DEP") for example in examples):
        return dict.fromkeys(["dep_uas", "dep_las", "dep_las_per_type", "conll_uas", "conll_las"])
    scores = Scorer.score_deps(examples, "dep", getter=_relation, ignore_labels=("p", "punct"))
    conll = Scorer.score_deps(examples, "conll", getter=_universal_relation)
    return scores | {name: conll[name] for name in ("conll_uas", "conll_las")}


def _relation(token: Token, attribute: str) -> str:
    return "" if token.text.isspace() else token.dep_.lower()


def _universal_relation(token: Token, attribute: str) -> str:
    return _relation(token, attribute).partition(":")[0]


def _paired_trees(example: Example) -> Iterator[tuple[Tree | None, Tree]]:
    """Each gold tree, with the predicted phrases that begin in it laid over the same words.

    The two Docs can differ in tokens and sentences, so places are counted in characters that are
    neither whitespace nor in punctuation that EVALB ignores.
    """
    golds, guesses = doc_to_sentences(example.reference), doc_to_sentences(example.predicted)
    edges = _edges(golds)
    if edges[-1] != _edges(guesses)[-1]:
        raise InfctxError(
            f"Cannot align the gold text {example.reference.text[:60]!r} with the predicted "
            f"{example.predicted.text[:60]!r}. They may differ only in whitespace and case."
        )
    counted = [tag not in IGNORED_TAGS for gold in golds for tag in gold.tags]
    next_counted = [len(counted)] * (len(counted) + 1)
    for word in reversed(range(len(counted))):
        next_counted[word] = word if counted[word] else next_counted[word + 1]
    counted_end = list(accumulate((n * kept for n, kept in enumerate(counted, 1)), max, initial=0))
    firsts = [0, *accumulate(len(gold.words) for gold in golds)]

    fitting: list[list[Phrase]] = [[] for _ in golds]
    wrong = [0] * len(golds)
    for label, start_char, end_char in _phrases_in_characters(guesses):
        first, last = bisect_right(edges, start_char) - 1, bisect_right(edges, end_char - 1) - 1
        start, end = next_counted[first], counted_end[last + 1]
        if start >= end:
            continue  # punctuation alone
        number = bisect_right(firsts, start) - 1
        if start_char <= edges[start] and edges[end] <= end_char and end <= firsts[number + 1]:
            fitting[number].append((label, start - firsts[number], end - firsts[number]))
        else:
            wrong[number] += 1
    for gold, phrases, misfits in zip(golds, fitting, wrong, strict=True):
        size = len(gold.words)
        brackets = [(ROOT, 0, size), *[(_WRONG, 0, size)] * misfits, *phrases]
        yield gold_tree(gold), Tree.from_brackets(gold.words, gold.tags, brackets)


def _edges(sentences: Sequence[Sentence]) -> list[int]:
    return character_edges(word for sentence in sentences for word in sentence.words)


def _phrases_in_characters(sentences: Sequence[Sentence]) -> Iterator[Phrase]:
    edges, first = _edges(sentences), 0
    for sentence in sentences:
        for label, start, end in sentence.tree.brackets()[1:] if sentence.tree else ():
            yield label, edges[first + start], edges[first + end]
        first += len(sentence.words)


def score_perplexity(examples: Iterable[Example], **kwargs: Any) -> dict[str, Any]:
    return {"perplexity": joint_perplexity(example.predicted for example in examples)}
