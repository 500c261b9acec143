"""The `infctx_teacher` component. It imports torch only once it has a model to train or load."""

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spacy.tokens import Doc, Span
from spacy.vocab import Vocab

from spacy_infctx.errors import InfctxError, ModelError
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.pipeline.arcs import head_probs_to_store, write_arcs
from spacy_infctx.pipeline.extensions import TAGGER
from spacy_infctx.pipeline.records import LABEL_PROB, SYNTAX, write_records
from spacy_infctx.pipeline.tagging import TaggingComponent
from spacy_infctx.prepare.words import Words
from spacy_infctx.settings import Progress
from spacy_infctx.storage.atomic import replace_file
from spacy_infctx.teacher.extra import require_extra
from spacy_infctx.teacher.settings import TeacherSettings

if TYPE_CHECKING:
    from spacy_infctx.prepare.training import TrainingData
    from spacy_infctx.teacher.model import Prediction, Teacher

_FILE = "model.safetensors"


class _TeacherFile:
    """Stands in for a `ModelKind`, as a teacher is saved as safetensors."""

    def dump(self, model: Any) -> bytes:
        from spacy_infctx.teacher.saving import dump_teacher

        return dump_teacher(model)

    def load(self, data: bytes, source: str, shared: Sequence[Path] = ()) -> Any:
        require_extra()
        from spacy_infctx.teacher.saving import load_teacher

        return load_teacher(data, source)


class InfctxTeacher(TaggingComponent["Teacher", "Prediction"]):
    """Sets tags, their probabilities, features, and heads and relations if it learned any.

    Set `checkpoint` to a file's path before training, to be able to resume from that file.
    """

    factory = "infctx_teacher"
    model_kind: Any = _TeacherFile()  # type: ignore[misc]
    extensions = TAGGER
    refuses = ("base", "classes", "lexicon", "silver", "examples")

    def __init__(
        self,
        name: str,
        *,
        overwrite: bool = False,
        scorer: Callable | None = None,
        vocab: Vocab | None = None,
        **settings: Any,
    ) -> None:
        super().__init__(name, overwrite=overwrite, scorer=scorer, vocab=vocab)
        self.settings = TeacherSettings(**settings)
        self.checkpoint: Path | None = None

    @property
    def relations(self) -> tuple[str, ...]:
        """What `token.dep_` can be. None, if the treebank had no heads."""
        return tuple(self._relations)

    def check_encoder(self) -> None:
        """Fail now if the encoder, its tokenizer or the device cannot be had."""
        require_extra()
        from spacy_infctx.teacher.device import choose_device
        from spacy_infctx.teacher.encoder import prepare_encoder

        choose_device(self.settings.device)
        prepare_encoder(self.settings.encoder, self.settings.layers)

    def use(self, model: "Teacher | None") -> None:
        if model is not None:
            from spacy_infctx.teacher.device import choose_device

            model.network.to(choose_device(self.settings.device))
        super().use(model)

    def first_model_settings(self, data: "TrainingData") -> None:
        return None

    def _train(self, data: "TrainingData", progress: Progress | None) -> "Teacher":
        require_extra()
        from spacy_infctx.teacher.train import train_teacher

        return train_teacher(data.gold, self.settings, self.checkpoint)

    def _run(self, model: "Teacher", batch: Batch) -> "Prediction":
        forms = list(map(batch.forms.written.__getitem__, batch.tokens.tolist()))
        sentences = [forms[start:end] for start, end in pairwise(batch.starts.tolist())]
        fixed = batch.fixed_if_unknown(model.knows)
        return model.predict(sentences, fixed, batch.allowed, self.settings.bfloat16)

    def _write_words(self, words: Words, result: "Prediction") -> None:
        head_probs = None
        if self._relations:
            head_probs = head_probs_to_store(words, result.head_probs, self.overwrite)
            write_arcs(words, result.heads, result.relations, self._relations, self.overwrite)
        write_records(words, SYNTAX, self._tag_words(words, result), head_probs=head_probs)
        write_records(words, LABEL_PROB, result.label_probs)

    def _k_best(self, sentence: Doc | Span, k: int) -> Any:
        raise InfctxError("A teacher gives only its best analysis. For k-best, train a student.")

    def explain(self, doc: Doc | Span) -> Any:
        raise InfctxError("A teacher is a neural network with no reasons to read. Ask a student.")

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
