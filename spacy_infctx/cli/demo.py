"""`infctx demo`."""

from collections.abc import Iterator

from spacy.language import Language

from spacy_infctx.cli.loading import add_component, blank_pipeline
from spacy_infctx.console import stage_progress
from spacy_infctx.pipeline.corpus import doc_to_sentences, load_sentences
from spacy_infctx.starter import LANGUAGES, starter_folder
from spacy_infctx.treebank import Sentence

_TEXTS = {
    "da": "Hun købte tre røde æbler. Børnene leger i den store have.",
    "sv": "Hon köpte tre röda äpplen. Barnen leker i den stora trädgården.",
}


def demo() -> Iterator[str]:
    """Train on the starter data and show the results, one paragraph at a time."""
    yield (
        "This trains on the starter data, which a language model wrote and labelled. It is\n"
        "model-labelled and for demonstration only: a model for real work needs a real treebank."
    )
    for lang, name in LANGUAGES.items():
        train = load_sentences(starter_folder(lang) / "train.conllu", trees=True)
        yield f"== {name}: {len(train)} training sentences =="
        tagger = _train(lang, "tag", train)
        yield "\n".join(map(_tagged_line, doc_to_sentences(tagger(_TEXTS[lang]))))
        parser = _train(lang, "parse", train)
        for sentence in doc_to_sentences(parser(_TEXTS[lang])):
            if sentence.tree is not None:
                yield f"{sentence.tree}\n\n{sentence.tree.pretty().rstrip()}"
    yield "Next, train on a treebank: infctx train TREEBANK my-model --lang da"


def _train(lang: str, task: str, sentences: list[Sentence]) -> Language:
    nlp = blank_pipeline(lang)
    with stage_progress() as progress:
        add_component(nlp, task, {}).fit(sentences, progress=progress)
    return nlp


def _tagged_line(sentence: Sentence) -> str:
    pairs = zip(sentence.words, sentence.tags, strict=True)
    return " ".join(f"{word}/{tag}" for word, tag in pairs)
