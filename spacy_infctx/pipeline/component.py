"""What the components share: settings, batching, training and saving."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import fields
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, TypeVar

from spacy.language import Language
from spacy.pipeline import Pipe
from spacy.tokens import Doc
from spacy.training import Example, validate_get_examples
from spacy.util import minibatch
from spacy.vocab import Vocab

from spacy_infctx.console import stage_progress
from spacy_infctx.errors import InfctxError
from spacy_infctx.pipeline.examples import warn_of_errors
from spacy_infctx.pipeline.extensions import Extensions, register
from spacy_infctx.pipeline.readiness import make_ready
from spacy_infctx.pipeline.training import (
    corpus_sentences,
    hand_on,
    training_data,
    usable_sentences,
)
from spacy_infctx.prepare.resources import MODEL_FILE, load_base, read_model_file
from spacy_infctx.prepare.saved import find_pipeline
from spacy_infctx.prepare.sources import Needs, Sources
from spacy_infctx.prepare.words import Words
from spacy_infctx.settings import Decoding, Progress, Training
from spacy_infctx.storage.atomic import replace_file
from spacy_infctx.storage.model_file import ModelKind
from spacy_infctx.storage.shared_list import WORD_LISTS
from spacy_infctx.treebank import Sentence
from spacy_infctx.treebank.silver import Silver

if TYPE_CHECKING:
    from spacy_infctx.prepare.training import TrainingData

AnyComponent = TypeVar("AnyComponent", bound="Component")
Model = TypeVar("Model")
Result = TypeVar("Result")

_UNTRAINED = b"spacy-infctx: not trained\n"
_TRAINING = frozenset(field.name for field in fields(Training))
_DECODING = frozenset(field.name for field in fields(Decoding))
_PLACEHOLDER = ["x", "y", "z"]  # the example that spaCy makes up when it has no data
_STREAMED_SAMPLE = 100  # all that spaCy shows of a corpus when max_epochs is -1
_SOURCE_NAMES = {
    "base": "base model",
    "classes": "word classes",
    "lexicon": "word list",
    "silver": "silver data",
    "examples": "examples",
}


class Prediction(NamedTuple):
    """A model's result for some Docs of one vocabulary."""

    key: bytes  # stands for their tokens and sentences
    result: Any


class Component(Pipe, Generic[Model, Result]):
    """A `Model` that is fitted in one pass and never updated, and gives a `Result` for a batch."""

    factory: ClassVar[str]
    model_kind: ClassVar[ModelKind]
    extensions: ClassVar[Extensions] = []
    needs: ClassVar[Needs] = Needs.TAGS
    refuses: ClassVar[tuple[str, ...]] = ()  # the `Sources` that are an error to give it alone
    uses_sentences: ClassVar[bool] = True  # whether its result is by sentence
    # The token attributes that `_write` sets, and the others that the component looks at.
    writes: Sequence[int] = ()
    reads: Sequence[int] = ()

    def __init__(self, name: str, *, scorer: Callable | None = None, **settings: Any) -> None:
        self.name = name
        self.scorer = scorer
        self.model: Model | None = None
        self.training = Training(**{key: settings[key] for key in settings.keys() & _TRAINING})
        self.decoding = Decoding(**{key: settings[key] for key in settings.keys() & _DECODING})
        self._fixed_in_training = sorted(settings.keys() & _TRAINING - _DECODING)
        register(self.extensions)

    def __call__(self, doc: Doc) -> Doc:
        model = self.require_model()
        if len(doc):
            self._annotate(model, Words([doc], self.writes, self.reads))
        return doc

    def pipe(self, stream: Iterable[Doc], *, batch_size: int = 1000) -> Iterator[Doc]:
        for docs in minibatch(stream, batch_size):
            try:
                model = self.require_model()
                for words in self._words(docs):
                    self._annotate(model, words)
            except Exception as error:
                self.get_error_handler()(self.name, self, docs, error)
            else:
                yield from docs

    def predict(self, docs: Iterable[Doc]) -> list[Prediction]:
        """Run the model on the Docs without changing them. `set_annotations` takes the result."""
        model = self.require_model()
        return [Prediction(self._key(w), self._predict(model, w)) for w in self._words(docs)]

    def set_annotations(self, docs: Iterable[Doc], predictions: list[Prediction]) -> None:
        """Write what `predict` gave for these Docs, or for others with the same tokens."""
        batches = list(self._words(docs))
        if list(map(self._key, batches)) != [each.key for each in predictions]:
            raise InfctxError(
                f"{self.name!r} made these predictions for other tokens or sentences. Give "
                "set_annotations the Docs that predict was given."
            )
        for words, prediction in zip(batches, predictions, strict=True):
            self._write(words, prediction.result)
            words.write()

    def _words(self, docs: Iterable[Doc]) -> Iterator[Words]:
        # Docs from another pipeline keep their strings in its vocabulary.
        for _, alike in groupby(filter(len, docs), attrgetter("vocab")):
            yield Words(list(alike), self.writes, self.reads)

    def _key(self, words: Words) -> bytes:
        starts = words.starts if self.uses_sentences else words.doc_starts
        return words.key + starts.tobytes()

    def _annotate(self, model: Model, words: Words) -> None:
        if not (words.docs[0].user_data and self._has_nothing_to_add(words)):
            self._write(words, self._predict(model, words))
            words.write()

    def _has_nothing_to_add(self, words: Words) -> bool:
        """Whether an earlier component has left the Docs just as this one would."""
        return False

    def _predict(self, model: Model, words: Words) -> Result:
        raise NotImplementedError

    def _write(self, words: Words, result: Result) -> None:
        """Put a result into `words.table` and into the Docs' records."""
        raise NotImplementedError

    def require_model(self) -> Model:
        if self.model is None:
            raise InfctxError(
                f"The component {self.name!r} is not trained. Train a pipeline with `infctx train` "
                "or `spacy train` and load that, or call nlp.initialize(lambda: examples) with "
                "annotated examples."
            )
        return self.model

    def initialize(  # type: ignore[override]
        self,
        get_examples: Callable[[], Iterable[Example]],
        *,
        nlp: Language | None = None,
        corpus: str | Path | Callable | None = None,
        base: str | Path | None = None,
        classes: str | Path | None = None,
        lexicon: str | Path | None = None,
        silver: str | Path | None = None,
        examples: str | Path | None = None,
    ) -> None:
        """Train on the examples, or on `corpus`, which is a treebank's path or a corpus reader."""
        if corpus is None:
            validate_get_examples(get_examples, f"{self.factory}.initialize")
        sentences, count = corpus_sentences(get_examples, corpus, nlp, self.needs == Needs.TREES)
        where = f"[initialize.components.{self.name}]"
        if count == 1 and sentences[0:1] and _is_placeholder(sentences[0]):
            if self.model is not None:
                return  # nlp.initialize() was called for the sake of other components
            raise InfctxError(
                f"The component {self.name!r} was given no training data. Call "
                f"nlp.initialize(lambda: examples), or set `corpus` under {where} to a treebank."
            )
        streamed = nlp is not None and nlp.config["training"].get("max_epochs") == -1
        if streamed and corpus is None and count == _STREAMED_SAMPLE:
            raise InfctxError(
                f"With max_epochs = -1 spaCy shows {self.name!r} only {count} examples. Set "
                f"max_epochs = 0 under [training], or set `corpus` under {where}."
            )
        sources = Sources(nlp.lang if nlp else None, base, classes, lexicon, silver, examples)
        with stage_progress() as progress:
            self._fit_alone(sentences, sources, progress, nlp)

    def fit(
        self,
        sentences: Iterable[Sentence],
        *,
        base: str | Path | None = None,
        classes: str | Path | None = None,
        progress: Progress | None = None,
        lexicon: str | Path | None = None,
        lang: str | None = None,
        silver: str | Path | Silver | None = None,
        examples: str | Path | None = None,
    ) -> None:
        """Train a new model. Until that has succeeded, the component keeps the one it had.

        `base` is a saved pipeline to adapt, and `classes` a file of word TAB class. `lexicon` is
        a word list: a file, "none", or "lookups" for spacy-lookups-data's list for `lang`.
        `silver` is a treebank that a model has labelled, which is trusted less than the sentences.
        `examples` is a file of them, used beside the package's own for `lang`, or "none".
        """
        self._fit_alone(
            sentences, Sources(lang, base, classes, lexicon, silver, examples), progress
        )

    def _fit_alone(
        self,
        sentences: Iterable[Sentence],
        sources: Sources,
        progress: Progress | None,
        nlp: Language | None = None,
    ) -> None:
        sentences = usable_sentences(sentences, repr(self.name))
        if given := [name for name in self.refuses if getattr(sources, name) not in (None, "none")]:
            raise InfctxError(
                f"{self.name!r} takes no {_SOURCE_NAMES[given[0]]}. Give `{given[0]}` to the "
                "tagger or the parser."
            )
        self.check_sentences(sentences)
        learners = [self, *(pipe for _, pipe in nlp.pipeline)] if nlp else [self]
        tokenizer = nlp.tokenizer if nlp else None
        data = training_data(sentences, sources, learners, self.name, nlp).with_examples(tokenizer)
        if training := self.first_model_settings(data):
            data = data.completed(training, tokenizer, progress)
        self.fit_data(data, progress)
        if nlp:
            hand_on(data, nlp, self)
        warn_of_errors(
            data.examples, (self(self._doc_for(data, at)) for at in range(len(data.examples)))
        )

    def fit_data(self, data: "TrainingData", progress: Progress | None = None) -> None:
        """`fit`, for data that has been prepared already."""
        self.use(self._train(data, progress))

    def check_sentences(self, sentences: Sequence[Sentence]) -> None:
        """Raise an error or warn if the sentences lack what the component learns from."""

    def first_model_settings(self, data: "TrainingData") -> Training | None:
        """Those of a model to complete the data's examples, or None if the component needs none."""
        return None

    def _doc_for(self, data: "TrainingData", number: int) -> Doc:
        """One of the user's examples as it would reach this component, if all before were right."""
        example = data.examples[number]
        starts: list[Any] = [True] + [False] * (len(example.spans) - 1)
        return Doc(Vocab(), example.words, example.spaces, sent_starts=starts)

    def _train(self, data: "TrainingData", progress: Progress | None) -> Model:
        raise NotImplementedError

    def _base_model(self, data: "TrainingData", *, required: bool = False) -> Model | None:
        """The model of this kind in the base pipeline, if there is one."""
        base = data.sources.base
        if base is None or not (required or find_pipeline(base).names_of(self.factory)):
            return None
        return load_base(base, self.factory, self.name, self.model_kind)

    def use(self, model: Model | None) -> None:
        self.model = model

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        return (
            _UNTRAINED
            if self.model is None or "model" in exclude
            else self.model_kind.dump(self.model)
        )

    def from_bytes(self: AnyComponent, data: bytes, *, exclude: Iterable[str] = ()) -> AnyComponent:
        if "model" not in exclude:
            self._load(data, f"the data for {self.name!r}")
        return self

    def to_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> None:
        path = Path(path)
        path.mkdir(parents=True, exist_ok=True)
        if "model" in exclude:
            return
        # spaCy saves a pipeline's config first, and then each component without the vocabulary.
        in_pipeline = "vocab" in exclude and (path.parent / "config.cfg").is_file()
        # A linked folder may serve other pipelines too, so its model is saved whole.
        shared = path.parent / WORD_LISTS if in_pipeline and not path.is_symlink() else None
        data = _UNTRAINED if self.model is None else self.model_kind.dump(self.model, shared)
        replace_file(path / MODEL_FILE, data)

    def from_disk(
        self: AnyComponent, path: str | Path, *, exclude: Iterable[str] = ()
    ) -> AnyComponent:
        if "model" not in exclude:
            self._load(*read_model_file(path))
        return self

    def _load(self, data: bytes, source: str, shared: Sequence[Path] = ()) -> None:
        if data == _UNTRAINED:
            self.use(None)
            return
        model = self.model_kind.load(data, source, shared)
        for setting in self._fixed_in_training:
            asked, trained = getattr(self.training, setting), getattr(model.training, setting)
            if asked != trained:
                problem = (
                    f"{self.name!r} has {setting} = {asked!r}, but {source} was trained with "
                    f"{trained!r}. This setting takes effect in training only: set it to "
                    f"{trained!r}, or train again."
                )
                # A default may be no one's choice: add_pipe(...).from_disk(...) must still work.
                if asked != getattr(Training, setting):
                    raise InfctxError(problem)
                warnings.warn(problem, stacklevel=3)
        self.use(model)
        make_ready(self)

    def __reduce__(self) -> tuple[Any, ...]:
        unpickled = dict.fromkeys(["model", "vocab", "_vocab", "_presets"])
        return _restore, (type(self), vars(self) | unpickled, self.to_bytes())


def _restore(kind: type[Component], attributes: dict[str, Any], data: bytes) -> Component:
    """Pickles name this function."""
    component = kind.__new__(kind)
    vars(component).update(attributes)
    register(kind.extensions)
    if data != _UNTRAINED:
        component.use(kind.model_kind.load(data, f"the pickle of {component.name!r}"))
        make_ready(component)
    return component


def _is_placeholder(sentence: Sentence) -> bool:
    return sentence.words == _PLACEHOLDER and not any(sentence.tags)
