"""The steps from raw text to silver data. All that can fail quickly comes before the long work."""

from collections.abc import Sequence
from pathlib import Path

import srsly

from spacy_infctx.cli.annotate.annotator import Annotator, Options
from spacy_infctx.cli.annotate.run import check_apart, check_workers
from spacy_infctx.cli.loading import Settings
from spacy_infctx.cli.train.credits import credits_file, path_credit, silver_credit, teacher_credits
from spacy_infctx.cli.train.data import Reading
from spacy_infctx.cli.train.job import Job, beside
from spacy_infctx.cli.train.teaching.labelling import check_space, label
from spacy_infctx.cli.train.teaching.options import Teaching
from spacy_infctx.cli.train.teaching.reading import read_raw, text_files
from spacy_infctx.cli.train.teaching.selection import select_sentences, split_sentences
from spacy_infctx.cli.train.teaching.teachers import load_teacher, train_teacher_once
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
    for path in out, folder:
        check_apart(path, teaching.texts)
    check_workers(teaching.jobs, teaching.scheduler, connect=True)
    files = text_files(teaching.texts, reading.encoding)

    say("First, a student without teaching, to split the text and to compare the teacher with.")
    untaught = student.fit(student.untrained())
    texts = read_raw(files, reading.encoding, reading.paragraphs)
    sentences = select_sentences(split_sentences(untaught, texts), student.sentences, dev)
    check_space(silver, sentences)
    if teaching.teacher is None:
        train_teacher_once(student, teacher_settings, Path(name))
        check_space(silver, sentences)

    teacher = load_teacher(name, teacher_settings)
    annotator = Annotator(teacher, Options())
    fingerprint = annotator.pack().fingerprint()  # before dev adds words to the vocabulary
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
    origins = [taught_by, *(path_credit(path, "raw text") for path in teaching.texts)]
    sources = [silver_credit(f"{folder.name}/{silver.name}", origins), *origins, *its_sources]
    write_file(credits_file(silver), srsly.json_dumps({"sources": sources}, indent=2).encode())
    say(f"Saved the silver data to {silver}. It is model-labelled, by the teacher {name}.")
    return silver
