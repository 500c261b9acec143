"""Reading, training, saving and scoring."""

import json
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import srsly
from spacy.language import Language

from spacy_infctx.cli.loading import Settings, blank_pipeline, find_component, load_pipeline
from spacy_infctx.cli.report import scores_as_tables
from spacy_infctx.cli.scoring import score
from spacy_infctx.cli.train.data import Corpus, Reading, find_corpus, tags_of
from spacy_infctx.cli.train.fitting import choose_components, fit_pipeline
from spacy_infctx.cli.train.lexicon import AUTO, choose_lexicon, has_word_list, lexicon_credit
from spacy_infctx.cli.train.saving import check_destination, save_pipeline
from spacy_infctx.console import say
from spacy_infctx.errors import InfctxError
from spacy_infctx.lexicon.wordlist.build import load_word_list
from spacy_infctx.pipeline.saved import find_pipeline


class _Base(NamedTuple):
    """The defaults that a base pipeline gives."""

    lang: str | None = None
    task: str | None = None
    tags: tuple[str, ...] = ()
    has_word_list: bool = False


def train(
    treebank: str,
    out: Path,
    *,
    lang: str | None,
    task: str | None,
    tags: str | None,
    dev: Path | None,
    base: str | None,
    classes: Path | None,
    lexicon: str,
    encoding: str | None,
    read_as: str | None,
    paragraphs: bool,
    settings: Settings,
) -> None:
    """Train and save a pipeline, and print its scores on the dev part. All checks come first."""
    if task == "lm" and (base or classes or lexicon not in (AUTO, "none")):
        raise InfctxError("--base, --classes and --lexicon are for tags and trees, not --task lm.")
    if task != "lm" and (read_as == "text" or paragraphs):
        raise InfctxError("Only --task lm trains on raw text. The other tasks need a treebank.")
    check_destination(out)
    earlier = _Base(task=task) if base is None else _describe_base(base, task)
    task = earlier.task
    corpus = find_corpus(treebank, dev, lang)
    lang = earlier.lang if corpus.lang is None else corpus.lang
    if lang is None:
        raise InfctxError("Give the language with --lang, such as --lang da.")
    nlp = blank_pipeline(lang)

    reading = Reading(task, tags, encoding, read_as, paragraphs)
    sentences = reading.read(nlp, corpus.train, set(earlier.tags))
    task = task or ("parse" if all(sentence.tree for sentence in sentences) else "tag")
    choose_components(nlp, task, sentences, settings, base)
    # A parser's tags can be scored on a file that has no trees.
    reading = replace(reading, task="lm" if task == "lm" else None)
    gold = reading.read(nlp, corpus.dev, tags_of(sentences))

    word_list = None
    if lexicon == AUTO and earlier.has_word_list:
        say(f"Word list: that of {base}.")
    elif task != "lm" and (lexicon != AUTO or settings.get("recipe") != "paper"):
        word_list = choose_lexicon(lexicon, nlp.lang or lang)
        load_word_list(word_list, nlp.lang or lang)  # kept for the components
    names, words = ", ".join(nlp.pipe_names), sum(len(sentence.words) for sentence in sentences)
    say(f"Training {names} on {len(sentences):,} sentences ({words:,} words).")
    fit_pipeline(nlp, sentences, base=base, classes=classes, lexicon=word_list)
    _record_sources(nlp, corpus, word_list, base)
    save_pipeline(nlp, out)
    say(f"Saved the pipeline to {out}.")
    if gold:
        print(scores_as_tables(score(nlp, gold)), end="", flush=True)
    say(f"Load it with: nlp = spacy.load({json.dumps(out.as_posix(), ensure_ascii=False)})")


def _record_sources(nlp: Language, corpus: Corpus, lexicon: str | None, base: str | None) -> None:
    """An adapted model holds its base's counts, so it keeps the base's credits too."""
    meta = {} if base is None else srsly.read_json(find_pipeline(base).folder / "meta.json")
    sources = []
    for source in corpus.credit, lexicon_credit(lexicon), *(meta.get("sources") or ()):
        entry = {"name": source} if isinstance(source, str) else source
        if entry and entry not in sources:
            sources.append(entry)
    if sources:
        nlp.meta["sources"] = sources
    licences = (corpus.credit or {}).get("license"), meta.get("license")
    nlp.meta["license"] = " and ".join(dict.fromkeys(filter(None, licences)))


def _describe_base(base: str, task: str | None) -> _Base:
    nlp = load_pipeline(base, {})
    choices = [task] if task else ["tag", "parse"]
    offered = [choice for choice in choices if find_component(nlp, choice)]
    if not offered:
        wanted = " or ".join({"tag": "tagger", "parse": "parser"}[choice] for choice in choices)
        raise InfctxError(f"The base {base} has no {wanted} to adapt.")
    component = find_component(nlp, *offered)
    task = offered[0] if len(offered) == 1 else None
    return _Base(nlp.lang, task, component.labels, has_word_list(component.model))
