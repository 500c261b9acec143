"""The steps from raw text to silver data. All that can fail quickly comes before the long work."""

from collections.abc import Sequence
from pathlib import Path

import srsly

from spacy_infctx.cli.annotate.annotator import Annotator, Options
from spacy_infctx.cli.annotate.run import check_apart, check_workers
from spacy_infctx.cli.loading import Settings, find_component
from spacy_infctx.cli.train.credits import credits_file, silver_credit, teacher_credits
from spacy_infctx.cli.train.data import Reading
from spacy_infctx.cli.train.job import Job, beside
from spacy_infctx.cli.train.teaching.labelling import check_space, label
from spacy_infctx.cli.train.teaching.options import Teaching
from spacy_infctx.cli.train.teaching.plan import count_words, describe_plan
from spacy_infctx.cli.train.teaching.reading import read_raw, text_files
from spacy_infctx.cli.train.teaching.selection import select_sentences, split_sentences
from spacy_infctx.cli.train.teaching.sources import find_text
from spacy_infctx.cli.train.teaching.teachers import load_teacher, teacher_to_train
from spacy_infctx.cli.train.teaching.vetting import check_columns, compare
from spacy_infctx.console import say
from spacy_infctx.errors import InfctxError
from spacy_infctx.storage.atomic import check_writable, write_file
from spacy_infctx.treebank import Sentence


def make_silver(
    student: Job,
    dev: Sequence[Sentence],
    out: Path,
    teaching: Teaching,
    teacher_settings: Settings,
    reading: Reading,
) -> Path:
    """Label the text, and return the silver file. All is kept in a folder beside `out`."""
    folder, parse = beside(out, "-teaching"), student.task == "parse"
    silver, name = folder / "silver.conllu", teaching.teacher or str(folder / "teacher")
    if parse and not any(sentence.heads for sentence in student.sentences):
        raise InfctxError(
            "A teacher gives dependencies, not phrases, and the treebank has no heads. With "
            "--text, use --task tag."
        )
    if Path(name).resolve() == out.resolve():
        raise InfctxError(f"The student would replace its teacher in {out}. Give another OUT.")
    check_writable(silver)
    check_workers(teaching.jobs, teaching.scheduler, connect=True)
    raw = [find_text(argument, reading.encoding) for argument in teaching.texts]
    paths = [each.path for each in raw]
    for path in out, folder:
        check_apart(path, paths)
    files = text_files(paths, reading.encoding)
    pending = None if teaching.teacher else teacher_to_train(student, teacher_settings, Path(name))
    to_train = find_component(pending[1], "teacher").settings if pending else None
    gold_words = sum(len(sentence.words) for sentence in student.sentences)
    say(describe_plan(gold_words, count_words(files, reading), teaching, to_train))

    say("First, a student without teaching, to split the text and to compare the teacher with.")
    untaught = student.fit(student.untrained())
    texts = read_raw(files, reading.encoding, reading.paragraphs)
    sentences = select_sentences(split_sentences(untaught, texts), student.sentences, dev)
    check_space(silver, sentences)
    if pending:
        job, nlp = pending
        job.fit_and_save(nlp, Path(name))
        say(f"Saved the teacher to {name}.")
        del pending, nlp  # or its weights would stay in memory beside those that are loaded
        check_space(silver, sentences)

    teacher = load_teacher(name, teacher_settings)
    annotator = Annotator(teacher, Options())
    fingerprint = annotator.fingerprint()  # before dev adds words to the vocabulary
    check_columns(teacher, name, student.sentences, parse)
    if dev:
        compare(teacher, name, untaught, dev)
    else:
        say("With no --dev, the teacher cannot be compared with the untaught student.")
    label(
        annotator, fingerprint, sentences, silver, jobs=teaching.jobs, scheduler=teaching.scheduler
    )

    # Short names, as a saved pipeline should not tell where it was trained.
    short = Path(name).resolve().name if teaching.teacher else f"{folder.name}/teacher"
    taught_by, *its_sources = teacher_credits(short, teacher.meta)
    origins = [taught_by, *(each.credit for each in raw)]
    sources = [silver_credit(f"{folder.name}/{silver.name}", origins), *origins, *its_sources]
    write_file(credits_file(silver), srsly.json_dumps({"sources": sources}, indent=2).encode())
    say(f"Saved the silver data to {silver}. It is model-labelled, by the teacher {name}.")
    return silver
