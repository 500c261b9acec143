"""Scoring a pipeline against gold sentences."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any

from spacy.language import Language
from spacy.scorer import Scorer
from spacy.training import Example

from spacy_infctx.cli.loading import FACTORIES, TASKS, find_component
from spacy_infctx.console import progress_bar
from spacy_infctx.pipeline.corpus import doc_to_sentences, sentence_to_doc
from spacy_infctx.treebank import Sentence

NO_TOKEN = "(other tokens)"  # the prediction for a gold word that the tokenizer cut differently
_CONFUSIONS = 10
_BATCH = 256


def score(nlp: Language, gold: Sequence[Sentence], *, raw: bool = False) -> dict[str, Any]:
    """Score on the gold tokens and sentences, or with `raw` on each sentence's text."""
    references = [sentence_to_doc(nlp.vocab, sentence) for sentence in gold]
    if raw:
        inputs = (nlp.make_doc(reference.text) for reference in references)
    else:
        bare = (Sentence(one.words, [""] * len(one.words), spaces=one.spaces) for one in gold)
        inputs = (sentence_to_doc(nlp.vocab, sentence) for sentence in bare)
    predicted = nlp.pipe(inputs, batch_size=_BATCH)
    docs = list(progress_bar("scoring", iterable=predicted, total=len(gold), unit=" sentences"))
    examples = [Example(doc, reference) for doc, reference in zip(docs, references, strict=True)]

    scores: dict[str, Any] = {
        "n_sentences": len(gold),
        "n_words": sum(len(sentence.words) for sentence in gold),
    }
    if raw:
        scores |= Scorer.score_tokenization(examples)
    for task in FACTORIES:
        if component := find_component(nlp, task):
            scores |= component.score(examples)
    knows = find_component(nlp, *TASKS).model.knows
    scores["n_unknown"] = sum(not knows(word) for sentence in gold for word in sentence.words)
    if find_component(nlp, "tag", "parse"):
        scores |= _break_down(gold, [doc_to_sentences(doc) for doc in docs], knows)
    # JSON has no infinity, which a perplexity can reach.
    return {key: None if value == math.inf else value for key, value in scores.items()}


def _break_down(
    gold: Sequence[Sentence], predicted: Sequence[list[Sentence]], knows: Callable[[str], bool]
) -> dict[str, Any]:
    """Where the tagging errors lie. Words that have no gold tag are not counted."""
    outcomes: dict[str, list[bool]] = {"sent": [], "known": [], "unknown": []}
    confusions: Counter[tuple[str, str]] = Counter()
    for sentence, guesses in zip(gold, predicted, strict=True):
        guessed = {place: tag for place, _, tag in _placed_words(guesses)}
        hits = []
        for place, word, tag in _placed_words([sentence]):
            if tag and word.strip():
                guess = guessed.get(place, NO_TOKEN)
                hits.append(guess == tag)
                outcomes["known" if knows(word) else "unknown"].append(guess == tag)
                if guess != tag:
                    confusions[tag, guess] += 1
        if hits:
            outcomes["sent"].append(all(hits))
    scores: dict[str, Any] = {
        f"tag_acc_{name}": sum(hits) / len(hits) if hits else None
        for name, hits in outcomes.items()
    }
    scores["confusions"] = [
        {"gold": tag, "predicted": guess, "count": count}
        for (tag, guess), count in confusions.most_common(_CONFUSIONS)
    ]
    return scores


def _placed_words(sentences: Sequence[Sentence]) -> Iterator[tuple[tuple[int, int], str, str]]:
    """Each word and its tag, after its place among the characters that are not whitespace."""
    words = [word for sentence in sentences for word in sentence.words]
    tags = [tag for sentence in sentences for tag in sentence.tags]
    edges = accumulate((len("".join(word.split())) for word in words), initial=0)
    return zip(pairwise(edges), words, tags, strict=True)
