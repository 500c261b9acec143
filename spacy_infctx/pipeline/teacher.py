"""The `infctx_teacher` component. It imports torch only once it has a model to train or load."""

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from spacy.attrs import DEP, HEAD
from spacy.tokens import Doc, Span
from spacy.vocab import Vocab

from spacy_infctx.errors import InfctxError, ModelError
from spacy_infctx.pipeline.analysis import Analyser
from spacy_infctx.pipeline.arcs import write_arcs
from spacy_infctx.pipeline.component import FitOptions
from spacy_infctx.pipeline.examples import Examples
from spacy_infctx.pipeline.extensions import TAGGER
from spacy_infctx.pipeline.records import HEAD_PROB, LABEL_PROB, SYNTAX, write_records
from spacy_infctx.pipeline.tagging import TaggingComponent
from spacy_infctx.pipeline.words import Words
from spacy_infctx.storage.atomic import replace_file
from spacy_infctx.teacher.extra import require_extra
from spacy_infctx.teacher.settings import TeacherSettings
from spacy_infctx.treebank import Sentence

_FILE = "model.safetensors"


class _TeacherFile:
    """Stands in for a `ModelKind`, as a teacher is saved as safetensors."""

    def dump(self, model: Any) -> bytes:
        from spacy_infctx.teacher.saving import dump_teacher

        return dump_teacher(model)

    def load(self, data: bytes, source: str, shared: Path | None = None) -> Any:
        require_extra()
        from spacy_infctx.teacher.saving import load_teacher

        return load_teacher(data, source)


class InfctxTeacher(TaggingComponent):
    """Sets tags, their probabilities, features, and heads and relations if it learned any.

    Set `checkpoint` to a file's path before training, to be able to resume from that file.
    """

    factory = "infctx_teacher"
    model_kind: Any = _TeacherFile()  # type: ignore[misc]
    extensions = TAGGER

    def __init__(
        self,
        name: str,
        *,
        overwrite: bool = False,
        scorer: Callable | None = None,
        analyser: Analyser | None = None,
        vocab: Vocab | None = None,
        **settings: Any,
    ) -> None:
        super().__init__(name, overwrite=overwrite, scorer=scorer, analyser=analyser, vocab=vocab)
        self.settings = TeacherSettings(**settings)
        self.checkpoint: Path | None = None

    @property
    def relations(self) -> tuple[str, ...]:
        """What `token.dep_` can be. None, if the treebank had no heads."""
        return () if self.model is None else tuple(self.model.relations)

    def check_encoder(self) -> None:
        """Fail now if the encoder or the device cannot be had. Fetches no weights."""
        require_extra()
        from spacy_infctx.teacher.device import choose_device
        from spacy_infctx.teacher.encoder import load_config

        choose_device(self.settings.device)
        load_config(self.settings.encoder, self.settings.layers)

    def _also_writes(self, model: Any) -> Sequence[int]:
        return (HEAD, DEP) if model.relations else ()

    def _use(self, model: Any) -> None:
        if model is not None:
            from spacy_infctx.teacher.device import choose_device

            model.network.to(choose_device(self.settings.device))
        super()._use(model)

    def _train(self, sentences: Sequence[Sentence], options: FitOptions) -> Any:
        if (
            options.base
            or options.classes
            or options.silver
            or options.examples.own
            or options.lexicon not in (None, "none")
        ):
            raise InfctxError(
                "The teacher takes no base, word classes, silver data, examples or word list."
            )
        return super()._train(sentences, options._replace(examples=Examples(None)))

    def _train_model(self, sentences: Sequence[Sentence], **resources: Any) -> Any:
        require_extra()
        from spacy_infctx.teacher.train import train_teacher

        return train_teacher(sentences, self.settings, self.checkpoint)

    def _annotate(self, words: Words) -> None:
        batch = self._batch(words)
        forms = list(map(batch.forms.written.__getitem__, batch.tokens.tolist()))
        sentences = [forms[start:end] for start, end in pairwise(batch.starts.tolist())]
        result = self.model.predict(sentences, batch.fixed, batch.allowed, self.settings.bfloat16)
        if self.relations:
            write_arcs(words, result.heads, result.relations, self.relations, self.overwrite)
        if forms:
            write_records(words, SYNTAX, self._tag_words(words, result))
            write_records(words, LABEL_PROB, result.label_probs)
            if self.relations:
                write_records(words, HEAD_PROB, result.head_probs)
        self._tag_spaces(words)

    def _k_best(self, sentence: Doc | Span, k: int) -> Any:
        raise InfctxError("A teacher gives only its best analysis. For k-best, train a student.")

    def to_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> None:
        Path(path).mkdir(parents=True, exist_ok=True)
        if "model" not in exclude:
            replace_file(Path(path, _FILE), self.to_bytes())

    def from_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> "InfctxTeacher":
        if "model" not in exclude:
            file = Path(path, _FILE)
            try:
                data = file.read_bytes()
            except OSError as error:
                raise ModelError(f"Cannot read the model {file}: {error.strerror}.") from None
            self._load(data, str(file))
        return self
