"""Scoring a pipeline against gold sentences."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice, pairwise
from typing import Any

from spacy.language import Language
from spacy.scorer import Scorer
from spacy.tokens import Doc
from spacy.training import Example

from spacy_infctx.cli import references
from spacy_infctx.cli.conll18 import conll18_scores, sentence_scores, span_scores
from spacy_infctx.cli.loading import TAGGING, TASKS, find_component
from spacy_infctx.console import progress_bar
from spacy_infctx.lexicon.plain import character_edges
from spacy_infctx.pipeline.sentences import doc_to_sentences, sentence_to_doc
from spacy_infctx.treebank import Sentence
from spacy_infctx.treebank.transforms.multiwords import merge_multiwords

NO_TOKEN = "(other tokens)"  # the prediction for a gold word that the tokenizer cut differently
_OPTIONAL = ("morph_", "lemma_", "dep_", "conll_")  # left out where there is nothing to score
_CONFUSIONS = 10
_BATCH = 256


def score(
    nlp: Language, gold: Sequence[Sentence], *, raw: bool = False, running_text: bool = False
) -> dict[str, Any]:
    """Score on the gold tokens and sentences, on each sentence's text, or on all as one text."""
    from_text = raw or running_text
    if not from_text:
        gold = [replace(sentence, multiwords=[]) for sentence in gold]
    written = list(map(merge_multiwords, gold))
    if running_text:
        # Tokenizing first passes by `nlp.max_length`, which is meant for neural models.
        docs = [nlp(nlp.tokenizer(references.running_text(gold)))]
        wanted = [references.joined_reference(nlp.vocab, written)]
    else:
        inputs = (nlp.make_doc(one.text) if raw else bare_doc(nlp, one) for one in gold)
        outputs = nlp.pipe(inputs, batch_size=_BATCH)
        docs = list(progress_bar("scoring", iterable=outputs, total=len(gold), unit=" sentences"))
        wanted = [sentence_to_doc(nlp.vocab, sentence) for sentence in written]
    examples = [Example(doc, reference) for doc, reference in zip(docs, wanted, strict=True)]
    predicted = [sentence for doc in docs for sentence in doc_to_sentences(doc)]

    scores: dict[str, Any] = {
        "n_sentences": len(gold),
        "n_words": sum(len(sentence.words) for sentence in gold),
    }
    if from_text:
        scores |= _token_scores(examples, written, predicted) | sentence_scores(gold, predicted)
    elif senter := find_component(nlp, "senter"):
        split = senter(references.running_tokens(nlp.vocab, gold))
        scores |= sentence_scores(gold, doc_to_sentences(split))
    for task in (*TAGGING, "lemmatize", "lm"):
        if component := find_component(nlp, task):
            scores |= component.score(examples)
    if main := find_component(nlp, *TASKS):
        knows = main.model.knows
        scores["n_unknown"] = sum(not knows(word) for sentence in gold for word in sentence.words)
        if find_component(nlp, *TAGGING):
            scores |= _break_down(written, predicted, knows)
    else:
        scores["n_unknown"] = None
    shared_task = conll18_scores(gold, predicted)
    if from_text:
        scores["conll18"] = shared_task
    elif shared_task.keys() & {"ufeats", "lemmas", "uas"}:  # tags alone would only repeat tag_acc
        given = ("tokens", "sentences", "words")
        scores["conll18"] = {key: value for key, value in shared_task.items() if key not in given}
    return {
        key: None if value == math.inf else value  # a perplexity can be; JSON has no infinity
        for key, value in scores.items()
        if value is not None or not key.startswith(_OPTIONAL)
    }


def bare_doc(nlp: Language, sentence: Sentence) -> Doc:
    starts = [place == 0 for place in range(len(sentence.words))]
    return Doc(nlp.vocab, sentence.words, sentence.spaces, sent_starts=starts)  # type: ignore[arg-type]


def _token_scores(
    examples: Sequence[Example], gold: Sequence[Sentence], predicted: Sequence[Sentence]
) -> dict[str, Any]:
    """spaCy's scores of a tokenizer, by places that ignore whitespace.

    spaCy compares offsets, which one blank line that the reference lacks would shift for good.
    """
    scores = Scorer.score_tokenization(examples)
    if scores["token_f"] is not None:
        wanted, found = (
            {place for place, word, _ in _placed_words(sentences) if word.strip()}
            for sentences in (gold, predicted)
        )
        scores |= zip(("token_p", "token_r", "token_f"), span_scores(wanted, found), strict=True)
    return scores


def _break_down(
    gold: Sequence[Sentence], predicted: Sequence[Sentence], knows: Callable[[str], bool]
) -> dict[str, Any]:
    """Where the tagging errors lie. Words that have no gold tag are not counted."""
    outcomes: dict[str, list[bool]] = {"sent": [], "known": [], "unknown": []}
    confusions: Counter[tuple[str, str]] = Counter()
    guessed = {place: tag for place, _, tag in _placed_words(predicted)}
    gold_words = _placed_words(gold)
    for sentence in gold:
        hits = []
        for place, word, tag in islice(gold_words, len(sentence.words)):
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
    return zip(pairwise(character_edges(words)), words, tags, strict=True)
