"""`infctx demo`."""

from typing import TYPE_CHECKING

from wasabi import table

from spacy_infctx.cli.ahead import compiling_ahead, parts_for
from spacy_infctx.starter import LANGUAGES, starter_folder

if TYPE_CHECKING:
    from spacy.tokens import Span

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
    with compiling_ahead(parts_for("parse")):
        for lang in LANGUAGES:
            _show_language(lang)
    _show("Next, train on a treebank: infctx train ud:Danish-DDT danish")


def _show_language(lang: str) -> None:
    from spacy_infctx.cli.loading import blank_pipeline
    from spacy_infctx.cli.train.fitting import choose_components, fit_pipeline
    from spacy_infctx.pipeline.corpus import load_sentences

    train = load_sentences(starter_folder(lang) / "train.conllu", trees=True)
    _show(f"== {LANGUAGES[lang]}: {len(train)} training sentences ==")
    nlp = blank_pipeline(lang)
    choose_components(nlp, "parse", train, {})
    fit_pipeline(nlp, train)
    sentences = list(nlp(_TEXTS[lang]).sents)
    for describe in _tagged, _parsed:
        for sentence in sentences:
            _show(describe(sentence))


def _tagged(sentence: "Span") -> str:
    return " ".join(f"{token.text}/{token.tag_}" for token in sentence)


def _parsed(sentence: "Span") -> str:
    rows = [(t.text, t.lemma_, t.pos_, t.dep_, t.head.text, str(t.morph)) for t in sentence]
    header = "Word", "Lemma", "UPOS", "Relation", "Head", "Features"
    lines = table(rows, header, divider=True, spacing=2, max_col=80).strip("\n").split("\n")
    tree = sentence._.tree
    return "\n\n".join(["\n".join(map(str.rstrip, lines)), str(tree), tree.pretty().rstrip()])


def _show(paragraph: str) -> None:
    print(paragraph, end="\n\n", flush=True)
