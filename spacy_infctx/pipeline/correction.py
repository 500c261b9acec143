"""Correcting a whole pipeline from a file of examples."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc

from spacy_infctx.correction.boundaries import corrected_senter
from spacy_infctx.correction.lemmas import corrected_lemmatizer
from spacy_infctx.correction.sample import sample_text
from spacy_infctx.correction.tagging import corrected
from spacy_infctx.errors import InfctxError
from spacy_infctx.examples.inventory import Inventory
from spacy_infctx.examples.read import (
    Example,
    parse_line,
    read_lines_of_examples,
    single_sentences,
    without_overruled,
)
from spacy_infctx.lemmatizer.model import Lemmatizer
from spacy_infctx.pipeline.component import Component
from spacy_infctx.pipeline.examples import REMEMBERED, errors_in, remember
from spacy_infctx.pipeline.tokenizer import teach_tokenizer
from spacy_infctx.tagger.model import tagger_of
from spacy_infctx.treebank import Sentence

_TAGGING = "infctx_tagger", "infctx_parser"


def correct(nlp: Language, examples: str | Path) -> list[str]:
    """Mend a trained pipeline in place, so that it gets a file of examples right.

    Returns a message for each example that is still wrong. The pipeline remembers the others in
    its meta, and later corrections keep them. If the file has a fault, nothing is changed.
    """
    taggers, senters = _components(nlp, *_TAGGING), _components(nlp, "infctx_senter")
    lemmatizers = _components(nlp, "infctx_lemmatizer")
    if not (taggers or senters or lemmatizers):
        raise InfctxError("The pipeline has no tagger, parser, senter or lemmatizer of ours.")
    if any(each.model.training.recipe == "paper" for each in taggers):
        raise InfctxError('A model with the recipe "paper" cannot be corrected. Train it again.')
    new, saved = read_lines_of_examples(examples), nlp.meta.get(REMEMBERED, [])
    if not isinstance(saved, list) or not all(isinstance(line, str) for line in saved):
        raise InfctxError(f'"{REMEMBERED}" in the meta must be a list of lines of examples.')
    lines = [parse_line(f"{REMEMBERED} in meta.json", *each) for each in enumerate(saved, 1)] + new
    cut = [line.cut(nlp.tokenizer) for line in lines]
    if taggers:
        _check_marks([each.model for each in taggers], cut[len(saved) :])

    teach_tokenizer(nlp.tokenizer, cut[len(saved) :])
    cut = [line.cut(nlp.tokenizer) for line in lines]
    wanted = without_overruled(cut)
    for senter in senters:
        senter.use(corrected_senter(senter.model, wanted, lambda: _sample(taggers)))
    single = single_sentences(wanted)
    for tagger in taggers:
        tagger.use(corrected(tagger.model, single))
    # A dictionary would hide the models' own lemmas, and may join the examples' tokens.
    with nlp.select_pipes(disable=[each.name for each in _components(nlp, "infctx_dictionary")]):
        for lemmatizer in lemmatizers:
            _correct_lemmas(nlp, lemmatizer, [one for one in single if _marks_lemma(one)])

    # An earlier mark that the user has now changed is no fault, but two in one file are.
    checked = wanted[: len(saved)] + cut[len(saved) :]
    docs = nlp.pipe(one.text for one in checked)
    faults = [errors_in(one, doc, is_whole=True) for one, doc in zip(checked, docs, strict=True)]
    nlp.meta.pop("performance", None)  # those scores were another model's
    remember(nlp, [line for line, fault in zip(lines, faults, strict=True) if not fault])
    return list(filter(None, faults))


def _components(nlp: Language, *factories: str) -> list[Any]:
    found = [pipe for _, pipe in nlp.pipeline if isinstance(pipe, Component)]
    return [pipe for pipe in found if pipe.factory in factories and pipe.require_model()]


def _check_marks(models: Sequence[Any], examples: Sequence[Example]) -> None:
    """Raise an error for a mark that the models have no label for."""
    relations = [name for model in models for name in getattr(model, "relations", ())]
    inventory = Inventory((), [label for model in models for label in model.labels], relations)
    for example in examples:
        marks = {
            at: own._replace(dep=own.dep * any(relations)) for at, own in example.marks.items()
        }
        inventory.check(example._replace(marks=marks))


def _sample(taggers: Sequence[Any]) -> list[Sentence]:
    if not taggers:
        return []
    batch = sample_text(tagger_of(taggers[0].model).sequence)
    words, starts = [batch.forms.written[form] for form in batch.tokens], batch.starts.tolist()
    sentences = [Sentence(words[a:b], []) for a, b in pairwise(starts)]
    return [
        replace(one, spaces=[word[0].isalnum() for word in one.words[1:]] + [True])
        for one in sentences
    ]


def _marks_lemma(example: Example) -> bool:
    return any(marks.lemma for marks in example.marks.values())


def _correct_lemmas(nlp: Language, lemmatizer: Any, examples: Sequence[Example]) -> None:
    sentences, is_wrong = [], False
    for one in examples:
        doc = nlp(Doc(nlp.vocab, one.words, one.spaces))
        lemmas = [one.marks[t.i].lemma if t.i in one.marks else "" for t in doc]
        is_wrong |= any(lemma not in ("", t.lemma_) for lemma, t in zip(lemmas, doc, strict=True))
        tags, pos, morphs = zip(*((t.tag_, t.pos_, str(t.morph)) for t in doc), strict=True)
        sentences.append(Sentence(one.words, [*tags], [*pos], lemmas=lemmas, morphs=[*morphs]))
    if is_wrong and isinstance(lemmatizer.model, Lemmatizer):
        lemmatizer.use(corrected_lemmatizer(lemmatizer.model, sentences))
