"""What the components share: settings, batching, training and saving."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import fields
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, TypeVar

from spacy.language import Language
from spacy.pipeline import Pipe
from spacy.tokens import Doc
from spacy.training import Example, validate_get_examples
from spacy.util import minibatch
from spacy.vocab import Vocab

from spacy_infctx.console import stage_progress
from spacy_infctx.errors import InfctxError
from spacy_infctx.examples.read import Example as MarkedExample
from spacy_infctx.pipeline.analysis import Analyser
from spacy_infctx.pipeline.corpus import (
    complete_tags,
    doc_to_sentences,
    load_sentences,
    load_silver,
)
from spacy_infctx.pipeline.examples import Examples, warn_of_errors
from spacy_infctx.pipeline.extensions import Extensions, register
from spacy_infctx.pipeline.resources import MODEL_FILE, read_model_file, word_list_folder
from spacy_infctx.pipeline.words import Words
from spacy_infctx.settings import Decoding, Progress, Training
from spacy_infctx.storage.atomic import replace_file
from spacy_infctx.storage.model_file import ModelKind
from spacy_infctx.treebank import Sentence
from spacy_infctx.treebank.sentence import weighed_sentences
from spacy_infctx.treebank.silver import Silver

AnyComponent = TypeVar("AnyComponent", bound="Component")

_UNTRAINED = b"spacy-infctx: not trained\n"
_TRAINING = frozenset(field.name for field in fields(Training))
_DECODING = frozenset(field.name for field in fields(Decoding))
_PLACEHOLDER = ["x", "y", "z"]  # the example that spaCy makes up when it has no data
_STREAMED_SAMPLE = 100  # all that spaCy shows of a corpus when max_epochs is -1


class FitOptions(NamedTuple):
    base: str | Path | None
    classes: str | Path | None
    progress: Progress | None
    lexicon: str | Path | None
    lang: str | None
    silver: Silver | None
    examples: Examples


class Component(Pipe):
    """A model that is fitted in one pass, in `initialize`, and never updated."""

    factory: ClassVar[str]
    model_kind: ClassVar[ModelKind]
    extensions: ClassVar[Extensions] = []
    needs_trees: ClassVar[bool] = False
    # The token attributes that `_annotate` sets, and the others that it looks at.
    writes: Sequence[int] = ()
    reads: Sequence[int] = ()

    def __init__(
        self,
        name: str,
        *,
        scorer: Callable | None = None,
        analyser: Analyser | None = None,
        **settings: Any,
    ) -> None:
        """Components that share an `analyser` analyse each batch only once between them."""
        self.analyser = analyser or Analyser()
        self.name = name
        self.scorer = scorer
        self.model: Any = None
        self.training = Training(**{key: settings[key] for key in settings.keys() & _TRAINING})
        self.decoding = Decoding(**{key: settings[key] for key in settings.keys() & _DECODING})
        self._fixed_in_training = sorted(settings.keys() & _TRAINING - _DECODING)
        register(self.extensions)

    def __call__(self, doc: Doc) -> Doc:
        self._require_model()
        if len(doc):
            self._annotate_docs([doc])
        return doc

    def pipe(self, stream: Iterable[Doc], *, batch_size: int = 1000) -> Iterator[Doc]:
        for docs in minibatch(stream, batch_size):
            try:
                self._require_model()
                # Docs from another pipeline keep their strings in its vocabulary.
                for _, alike in groupby(filter(len, docs), attrgetter("vocab")):
                    self._annotate_docs(list(alike))
            except Exception as error:
                self.get_error_handler()(self.name, self, docs, error)
            else:
                yield from docs

    def _annotate_docs(self, docs: list[Doc]) -> None:
        words = Words(docs, self.writes, self.reads, self.analyser)
        self._annotate(words)
        words.write()

    def _annotate(self, words: Words) -> None:
        raise NotImplementedError

    def _require_model(self) -> None:
        if self.model is None:
            raise InfctxError(
                f"The component {self.name!r} is not trained. Train a pipeline with `infctx train` "
                "or `spacy train` and load that, or call nlp.initialize(lambda: examples) with "
                "annotated examples."
            )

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

        def fit(sentences: list[Sentence]) -> None:
            own = Examples.load(examples, nlp.lang if nlp else None, nlp.tokenizer if nlp else None)
            with stage_progress() as progress:
                self.fit(
                    sentences,
                    base=base,
                    classes=classes,
                    progress=progress,
                    lexicon=lexicon,
                    lang=nlp.lang if nlp else None,
                    silver=silver,
                    examples=own,
                )
            self._check_examples(own)

        if isinstance(corpus, str | Path):
            fit(load_sentences(corpus, trees=self.needs_trees))
            return
        if corpus is None:
            validate_get_examples(get_examples, f"{self.factory}.initialize")
        sentences: list[Sentence] = []
        count = 0
        for example in get_examples() if corpus is None else corpus(nlp):
            sentences += doc_to_sentences(example.reference)
            count += 1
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
        fit(complete_tags(sentences))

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
        examples: str | Path | Examples | None = None,
    ) -> None:
        """Train a new model. Until that has succeeded, the component keeps the one it had.

        `base` is a saved pipeline to adapt, and `classes` a file of word TAB class. `lexicon` is
        a word list: a file, "none", or "lookups" for spacy-lookups-data's list for `lang`.
        `silver` is a treebank that a model has labelled, which is trusted less than the sentences.
        `examples` is a file of them, used beside the package's own for `lang`, or "none".
        """
        sentences = weighed_sentences(sentences)
        if not sentences:
            raise InfctxError(f"The training data for {self.name!r} has no words.")
        own = Examples.load(examples, lang)
        options = FitOptions(base, classes, progress, lexicon, lang, load_silver(silver), own)
        self._use(self._train(sentences, options))
        if own is not examples:  # else the caller has the whole pipeline to try them on
            self._check_examples(own)

    def _check_examples(self, examples: Examples) -> None:
        warn_of_errors(examples.own, lambda example: self(self._doc_for(example, examples)))

    def _doc_for(self, example: MarkedExample, examples: Examples) -> Doc:
        """An example as it would reach this component, if all before it were right."""
        starts: list[Any] = [True] + [False] * (len(example.spans) - 1)
        return Doc(Vocab(), example.words, example.spaces, sent_starts=starts)

    def _train(self, sentences: Sequence[Sentence], options: FitOptions) -> Any:
        raise NotImplementedError

    def _use(self, model: Any) -> None:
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
        Path(path).mkdir(parents=True, exist_ok=True)
        if "model" in exclude:
            return
        # spaCy saves a pipeline's config first, and then each component without the vocabulary.
        in_pipeline = "vocab" in exclude and (Path(path).parent / "config.cfg").is_file()
        shared = word_list_folder(path) if in_pipeline else None
        data = _UNTRAINED if self.model is None else self.model_kind.dump(self.model, shared)
        replace_file(Path(path, MODEL_FILE), data)

    def from_disk(
        self: AnyComponent, path: str | Path, *, exclude: Iterable[str] = ()
    ) -> AnyComponent:
        if "model" not in exclude:
            self._load(*read_model_file(path))
        return self

    def _load(self, data: bytes, source: str, shared: Path | None = None) -> None:
        if data == _UNTRAINED:
            self._use(None)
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
        self._use(model)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (
            type(self),
            {**vars(self), "model": None, "_vocab": None, "_presets": None, "vocab": None},
            self.to_bytes(),
        )


def _restore(kind: type[Component], attributes: dict[str, Any], data: bytes) -> Component:
    component = kind.__new__(kind)
    vars(component).update({"analyser": Analyser(), **attributes})  # older pickles have none
    register(kind.extensions)
    if data != _UNTRAINED:
        component._use(kind.model_kind.load(data, f"the pickle of {component.name!r}"))
    return component


def _is_placeholder(sentence: Sentence) -> bool:
    return sentence.words == _PLACEHOLDER and not any(sentence.tags)
