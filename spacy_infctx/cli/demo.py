"""`infctx demo`."""

from spacy_infctx.starter import LANGUAGES, starter_folder

_TEXTS = {
    "da": "Hun købte tre røde æbler. Børnene leger i den store have.",
    "sv": "Hon köpte tre röda äpplen. Barnen leker i den stora trädgården.",
}


def demo() -> None:
    """Tag and parse Danish and Swedish with the starter data."""
    _show(
        "This trains on the starter data, which a language model wrote and labelled. It is\n"
        "model-labelled and for demonstration only: a model for real work needs a real treebank."
    )
    for lang in LANGUAGES:
        _show_language(lang)
    _show("Next, train on a treebank: infctx train TREEBANK my-model --lang da")


def _show_language(lang: str) -> None:
    from spacy_infctx.cli.loading import blank_pipeline
    from spacy_infctx.cli.train.fitting import choose_components, fit_pipeline
    from spacy_infctx.pipeline.corpus import doc_to_sentences, load_sentences

    train = load_sentences(starter_folder(lang) / "train.conllu", trees=True)
    _show(f"== {LANGUAGES[lang]}: {len(train)} training sentences ==")
    for task in "tag", "parse":
        nlp = blank_pipeline(lang)
        choose_components(nlp, task, train, {})
        fit_pipeline(nlp, train)
        for sentence in doc_to_sentences(nlp(_TEXTS[lang])):
            if task == "tag":
                _show(" ".join(map("/".join, zip(sentence.words, sentence.tags, strict=True))))
            elif sentence.tree is not None:
                _show(f"{sentence.tree}\n\n{sentence.tree.pretty().rstrip()}")


def _show(paragraph: str) -> None:
    print(paragraph, end="\n\n", flush=True)
