"""The teacher for a student: one that the user names, or one trained for it and kept."""

import hashlib
from dataclasses import asdict, fields, replace
from pathlib import Path

import srsly
from spacy.language import Language

from spacy_infctx.cli.loading import (
    FACTORIES,
    Settings,
    find_component,
    load_any_pipeline,
    load_pipeline,
)
from spacy_infctx.cli.train.job import Job
from spacy_infctx.cli.train.saving import check_destination
from spacy_infctx.console import say
from spacy_infctx.errors import InfctxError
from spacy_infctx.prepare.saved import find_pipeline
from spacy_infctx.teacher.settings import TeacherSettings

_DIGEST = "infctx_trained_on"  # a key in the meta of a teacher that was trained for a student
_ON_LOADING = {"device", "bfloat16"}  # the settings that a trained teacher still takes


def split_settings(settings: Settings, teacher: str | None) -> tuple[Settings, Settings]:
    """The student's settings and the teacher's. `teacher` names one that is already trained."""
    names = {field.name for field in fields(TeacherSettings)}
    if teacher is not None:
        names = _ON_LOADING if _has_encoder(teacher) else set()
    teachers = {key: value for key, value in settings.items() if key in names}
    TeacherSettings(**teachers)
    return {key: settings[key] for key in settings.keys() - (names - {"seed"})}, teachers


def load_teacher(name: str, settings: Settings) -> Language:
    """Any pipeline, without its entity recognizer, as a treebank has no column for entities."""
    own = {"bfloat16": True} | {key: settings[key] for key in settings.keys() & _ON_LOADING}
    nlp = load_pipeline(name, own) if _has_encoder(name) else load_any_pipeline(name)
    for component in nlp.pipe_names:
        if nlp.get_pipe_meta(component).factory == "ner":
            nlp.disable_pipe(component)
    return nlp


def teacher_to_train(student: Job, settings: Settings, folder: Path) -> tuple[Job, Language] | None:
    """A job on the student's treebank with its untrained pipeline, or None if `folder` has it."""
    job = replace(
        student, task="teacher", settings=settings, base=None, classes=None, examples=None
    )
    nlp = job.untrained()
    digest = nlp.meta[_DIGEST] = _digest(job, find_component(nlp, "teacher").settings)
    check_destination(folder)
    if not (folder / "meta.json").exists():
        find_component(nlp, "teacher").check_encoder()
        return job, nlp
    if srsly.read_json(folder / "meta.json").get(_DIGEST) != digest:
        raise InfctxError(
            f"The teacher in {folder} was trained on other data or with other settings. It was "
            f"left alone. To use it, give --teacher {folder}. To train another, move or delete it."
        )
    say(f"Using the teacher in {folder}, from an earlier run.")
    return None


def _has_encoder(name: str) -> bool:
    return bool(find_pipeline(name).names_of(FACTORIES["teacher"]))


def _digest(job: Job, settings: TeacherSettings) -> str:
    of_training = {key: value for key, value in asdict(settings).items() if key not in _ON_LOADING}
    digest = hashlib.sha256(repr((job.lang, of_training)).encode())
    for one in job.sentences:
        digest.update(
            repr(
                (one.words, one.tags, one.pos, one.morphs, one.heads, one.deps, one.weight)
            ).encode()
        )
    return digest.hexdigest()
