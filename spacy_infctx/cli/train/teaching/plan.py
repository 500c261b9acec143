"""The steps of teaching, with a rough time for each. The rates are from docs/accuracy.md."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path

from spacy_infctx.cli.loading import FACTORIES
from spacy_infctx.cli.texts import STDIN
from spacy_infctx.cli.train.data import Reading
from spacy_infctx.cli.train.teaching.options import Teaching
from spacy_infctx.cli.train.teaching.reading import read_raw
from spacy_infctx.prepare.saved import find_pipeline
from spacy_infctx.teacher.settings import TeacherSettings

# Words a second, on one core.
_FINE_TUNING = 660_000 / (30 * 60)  # counted once in each epoch
_ENCODER_LABELLING = 1_000
_OTHER_LABELLING = 10_000  # a guess, for a pipeline with no encoder
_STUDENT = 1_000_000 / (4 * 60)
_ENCODERS = FACTORIES["teacher"], "transformer", "curated_transformer"


def count_words(files: Sequence[Path], reading: Reading) -> int | None:
    """Count the words between spaces. None if one is a pipe, which reading would empty."""
    if not all(file != STDIN and file.is_file() for file in files):
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the real reading will give them
        texts = read_raw(files, reading.encoding, reading.paragraphs)
        return sum(len(text.content.split()) for text in texts)


def describe_plan(
    gold_words: int, text_words: int | None, teaching: Teaching, to_train: TeacherSettings | None
) -> str:
    """The steps, one a line. `to_train` has the settings of a teacher that is yet to be trained."""
    steps = [("Train a student without teaching, and split the text", gold_words / _STUDENT)]
    if to_train:
        read = gold_words * to_train.epochs_for(gold_words, bfloat16=True)
        steps.append((f"Train a teacher from {to_train.encoder}", read / _FINE_TUNING))
    teacher = teaching.teacher or f"the {'new' if to_train else 'kept'} teacher"
    words = 1_000_000 if text_words is None else text_words
    amount = "each million words" if text_words is None else f"about {words:,} words"
    rate = _labelling_rate(teaching.teacher) * min(teaching.jobs, os.cpu_count() or 1)
    jobs = f", in {teaching.jobs} jobs" if teaching.jobs > 1 else ""
    workers = ", if the cluster had one worker" if teaching.scheduler else jobs
    steps.append((f"Label {amount} with {teacher}{workers}", words / rate))
    steps.append(
        (f"Train the student on the treebank and {amount}", (gold_words + words) / _STUDENT)
    )

    lines = [f"  {n}. {step}: {_duration(seconds)}" for n, (step, seconds) in enumerate(steps, 1)]
    total = _duration(sum(seconds for _, seconds in steps))
    return "\n".join(
        [
            "The steps:",
            *lines,
            f"In all, {total}{' for a million words' if text_words is None else ''}. This is a "
            "rough estimate, for a CPU with bfloat16 and with no work resumed.",
        ]
    )


def _labelling_rate(teacher: str | None) -> int:
    has_encoder = teacher is None or any(map(find_pipeline(teacher).names_of, _ENCODERS))
    return _ENCODER_LABELLING if has_encoder else _OTHER_LABELLING


def _duration(seconds: float) -> str:
    if seconds < 90:
        return "a minute or so"
    return f"{seconds / 60:.0f} minutes" if seconds < 90 * 60 else f"{seconds / 3600:.1f} hours"
