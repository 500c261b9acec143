"""Reading, training, saving and scoring."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from spacy_infctx.cli.ahead import compiling_ahead, parts_for
from spacy_infctx.cli.loading import Settings, blank_pipeline, find_component, load_pipeline
from spacy_infctx.cli.report import scores_as_tables
from spacy_infctx.cli.scoring import score
from spacy_infctx.cli.train.credits import path_credit
from spacy_infctx.cli.train.data import Reading, find_corpus, tags_of
from spacy_infctx.cli.train.job import Job
from spacy_infctx.cli.train.lexicon import AUTO, choose_lexicon, has_word_list
from spacy_infctx.cli.train.saving import check_destination, record_scores
from spacy_infctx.cli.train.teaching.options import Teaching
from spacy_infctx.cli.train.teaching.run import make_silver
from spacy_infctx.cli.train.teaching.teachers import split_settings
from spacy_infctx.console import say, warn
from spacy_infctx.errors import InfctxError
from spacy_infctx.examples import NO_EXAMPLES
from spacy_infctx.lexicon.wordlist.build import load_word_list
from spacy_infctx.treebank import treebank_files

_LEAST_WORDS_F1 = 0.9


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
    examples: str | None,
    encoding: str | None,
    read_as: str | None,
    paragraphs: bool,
    settings: Settings,
    teaching: Teaching,
) -> None:
    """Train and save a pipeline, and print its scores on the dev part. All checks come first."""
    if task == "lm" and (base or classes or lexicon not in (AUTO, "none")):
        raise InfctxError("--base, --classes and --lexicon are for tags and trees, not --task lm.")
    if task == "teacher" and (base or classes):
        raise InfctxError("--base and --classes are not for --task teacher.")
    if task in ("lm", "teacher") and examples not in (None, NO_EXAMPLES):
        raise InfctxError(f"--examples are for a tagger or a parser, not for --task {task}.")
    if task != "lm" and (read_as == "text" or (paragraphs and not teaching.texts)):
        raise InfctxError(
            "Only --task lm trains on raw text. The other tasks need a treebank, and take raw "
            "text as well with --text."
        )
    teaching.check(task, settings)
    teacher_settings: Settings = {}
    if teaching.texts:
        settings, teacher_settings = split_settings(settings, teaching.teacher)
    if teaching.silver:
        treebank_files(teaching.silver)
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
    credit = corpus.credit
    if credit is None and (task == "teacher" or teaching.silver or teaching.texts):
        # Or the other sources' licences would seem to be the only ones.
        credit = path_credit(Path(treebank), "treebank")
    job = Job(nlp.lang or lang, task, sentences, credit, settings, base, classes, examples=examples)
    nlp = job.untrained()
    # A parser's tags can be scored on a file that has no trees.
    reading = replace(reading, task="lm" if task == "lm" else None)
    gold = reading.read(nlp, corpus.dev, tags_of(sentences))

    word_list = None
    if lexicon == AUTO and earlier.has_word_list:
        say(f"Word list: that of {base}.")
    elif task != "lm" and (lexicon != AUTO or settings.get("recipe") != "paper"):
        word_list = choose_lexicon(lexicon, nlp.lang or lang)
        load_word_list(word_list, nlp.lang or lang)  # kept for the components
    job, silver = replace(job, word_list=word_list), teaching.silver
    with compiling_ahead(parts_for(task)):
        if teaching.texts:
            silver = make_silver(job, gold, out, teaching, teacher_settings, reading)
        replace(job, silver=silver).fit_and_save(nlp, out)
        say(f"Saved the pipeline to {out}.")
        if gold:
            scores = score(nlp, gold, running_text=task != "lm")
            record_scores(out, scores)
            _report(scores, from_text=task != "lm")
    say(f"Load it with: nlp = spacy.load({json.dumps(out.as_posix(), ensure_ascii=False)})")


def _report(scores: dict[str, Any], *, from_text: bool) -> None:
    """Print the scores that the pipeline gets on raw text, which is what it will be given."""
    print(scores_as_tables(scores), end="", flush=True)
    if from_text:
        print(
            "\nThese scores are on dev as running text, which the pipeline cut into tokens and\n"
            "sentences. `infctx evaluate` gives them on the treebank's own.",
            flush=True,
        )
    if from_text and (words := scores["conll18"]["words"]) < _LEAST_WORDS_F1:
        if scores["conll18"]["tokens"] < _LEAST_WORDS_F1:
            cause = (
                "Rules cannot cut a language that is written without spaces. Install the segmenter "
                "that https://spacy.io/usage/models#languages names for it, and train again with "
                "--lang, or with `spacy train` and that segmenter under [nlp.tokenizer]."
            )
        else:
            cause = "Many of the treebank's words are parts of one token, which a Doc keeps whole."
        warn(
            f"On raw text the pipeline's words have an F1 of only {100 * words:.0f}. {cause} "
            "It can also be given words that are already cut: nlp(Doc(nlp.vocab, words))."
        )


def _describe_base(base: str, task: str | None) -> _Base:
    nlp = load_pipeline(base, {})
    choices = [task] if task else ["tag", "parse"]
    offered = [choice for choice in choices if find_component(nlp, choice)]
    if not offered:
        wanted = " or ".join({"tag": "tagger", "parse": "parser"}[choice] for choice in choices)
        raise InfctxError(f"The base {base} has no {wanted} to adapt.")
    component = find_component(nlp, *offered)
    task = offered[0] if len(offered) == 1 else None
    return _Base(nlp.lang, task, tuple(component.model.tags), has_word_list(component.model))
