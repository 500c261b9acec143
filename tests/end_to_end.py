"""Every component on a few sentences, for tests that need a process with other numba settings."""

from dataclasses import replace

import spacy

from spacy_infctx.cli.loading import TASKS, blank_pipeline, find_component
from spacy_infctx.cli.train.fitting import choose_components, fit_pipeline
from spacy_infctx.pipeline.corpus import load_sentences
from spacy_infctx.starter import starter_folder

PIPELINES = {
    "tagger": ("tag", {}),
    "phrases": ("parse", {"dependencies": False}),
    "dependencies": ("parse", {"dependencies": True}),
    "lm": ("lm", {}),
}
DECODERS = ["marginal", "astar", "mcmc", "pcfg"]
TEXTS = ["Hun sover.", "3 aebler.\n\nBLAA ha\u00adver ☺", "x", ") og , ("]
WORD_LIST = "æbler\tæble\næblet\tæble\nhaver\thave\nsover\tsove\n"


def train(folder, n_sentences, names=tuple(PIPELINES), **shared):
    sentences = load_sentences(starter_folder("da") / "train.conllu", trees=True)
    sentences = sorted((one for one in sentences if len(one.words) > 3), key=lambda s: len(s.words))
    sentences = sentences[:n_sentences]
    (words := folder / "words.tsv").write_text(WORD_LIST, "utf-8")
    for name in names:
        task, settings = PIPELINES[name]
        nlp = blank_pipeline("da")
        choose_components(nlp, task, sentences, settings if task == "lm" else settings | shared)
        fit_pipeline(nlp, sentences, lexicon=None if task == "lm" else str(words))
        nlp.to_disk(folder / name)


def annotate(folder):
    """What each pipeline in the folder makes of the texts, with each decoder, as JSON values."""
    found = {}
    for name in filter(lambda name: (folder / name).exists(), PIPELINES):
        nlp = spacy.load(folder / name)
        if name == "lm":
            found[name] = [round(doc._.perplexity, 1) for doc in nlp.pipe(TEXTS)]
            continue
        component = find_component(nlp, *TASKS)
        for decoder in DECODERS:
            component.decoding = replace(component.decoding, decoder=decoder, samples=5)
            docs = list(nlp.pipe(TEXTS))
            found[f"{name} {decoder}"] = [[d.to_json()["tokens"], str(d._.tree)] for d in docs]
        found[f"{name} k_best"] = [str(tree) for _, tree in component.k_best(docs[0], 2)]
    return found
