"""The `infctx_dictionary` component."""

import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from spacy.attrs import ORTH
from spacy.language import Language
from spacy.tokens import Doc

from spacy_infctx.dictionary.entries import make_entry, read_entries
from spacy_infctx.dictionary.inflections import NO_INFLECTIONS, learn_inflections
from spacy_infctx.dictionary.model import DICTIONARY_FILE, Dictionary
from spacy_infctx.errors import InfctxError
from spacy_infctx.lemmatizer.model import Lemmatizer
from spacy_infctx.lemmatizer.rows import rows_from_fields
from spacy_infctx.lexicon.hints import Hint
from spacy_infctx.pipeline.component import Component
from spacy_infctx.pipeline.lemmatizer import InfctxLemmatizer
from spacy_infctx.pipeline.readiness import make_ready
from spacy_infctx.prepare.analysis import Analysis, analyse
from spacy_infctx.prepare.hints import clear_hints, store_hint
from spacy_infctx.prepare.words import Words
from spacy_infctx.settings import Progress

if TYPE_CHECKING:
    from spacy_infctx.prepare.training import TrainingData

_ADD_FIRST = 'nlp.add_pipe("infctx_dictionary", first=True)'


class Match(NamedTuple):
    """One word of an entry, which the tokenizer may have cut into several tokens."""

    start: int
    end: int
    hint: Hint


class InfctxDictionary(Component[Dictionary, list[list[Match]]]):
    """Finds a user's words and phrases, and leaves hints for the components after it."""

    factory = "infctx_dictionary"
    model_kind = DICTIONARY_FILE
    uses_sentences = False

    def __init__(self, nlp: Language, name: str, *, path: str | Path | None = None) -> None:
        if not isinstance(path, str | os.PathLike | None):
            raise InfctxError(f"path must name a file, not {path!r}.")
        super().__init__(name)
        self._path = "" if path is None else str(path)
        self._nlp: Language | None = nlp  # until its lemmatizer has been learned from
        self._tags: Sequence[str] = ()
        self.use(Dictionary())
        # Otherwise the pipeline may be on its way from disk, with the entries of a table now gone.
        if any(isinstance(pipe, Component) and pipe.model for _, pipe in nlp.components):
            self.require_model()

    def add(self, word: str, pos: str, lemma: str | None = None, morph: str | None = None) -> None:
        """Add a word or a phrase. It replaces any entry with the same word and class."""
        model = self.require_model()
        try:
            model.add([make_entry(word, pos, lemma, morph, self._tags)])
        except InfctxError as error:
            raise InfctxError(f"Cannot add this entry: {error}") from None

    def add_table(self, path: str | Path) -> None:
        """Add a table's entries, or none if it has a fault."""
        self.require_model().add(read_entries(path, self._tags))

    def require_model(self) -> Dictionary:
        assert self.model is not None
        if self._nlp is not None:
            self._learn_from(self._nlp, self.model)
        if self._path and self._path != self.model.path:
            self.model.add(read_entries(self._path, self._tags))
            self.model.path = self._path
        return self.model

    def _learn_from(self, nlp: Language, model: Dictionary) -> None:
        """Take the tags and the inflections of a pipeline, once it is trained."""
        others = [pipe for _, pipe in nlp.components if isinstance(pipe, Component)]
        models = [pipe.model for pipe in others if pipe is not self]
        self._tags = [tag for each in models for tag in getattr(each, "tags", ())]
        lemmatizer = next((each for each in models if isinstance(each, Lemmatizer)), None)
        if lemmatizer and not model.inflections.patterns:
            rows = rows_from_fields(lemmatizer.fields)
            words = ((row.form, row.lemma, row.pos or row.tag, row.morph) for row in rows)
            self.use(model.with_inflections(learn_inflections(words)))
        if self in others and models and None not in models:
            _check_place(self, nlp)
            self._nlp = None

    def _train(self, data: "TrainingData", progress: Progress | None) -> Dictionary:
        return self.require_model()

    def initialize(  # type: ignore[override]
        self, get_examples: Callable | None = None, *, nlp: Language | None = None
    ) -> None:
        """The entries stay. Inflections are learned again once any lemmatizer is trained."""
        pipes = [pipe for _, pipe in nlp.pipeline] if nlp else []
        if self.model is not None and any(isinstance(pipe, InfctxLemmatizer) for pipe in pipes):
            self._nlp = nlp
            self.use(self.model.with_inflections(NO_INFLECTIONS))

    def __call__(self, doc: Doc) -> Doc:
        model = self.require_model()
        # The next component would make this analysis anyway, and now finds it ready.
        starts = _starts(model, analyse(doc.to_array(ORTH), doc.vocab.strings)) if len(doc) else []
        if starts or doc.user_data:
            _apply(doc, _matches(model, doc, starts))
        return doc

    def _predict(self, model: Dictionary, words: Words) -> list[list[Match]]:
        starts: dict[Doc, list[int]] = {doc: [] for doc in words.docs}
        for token in map(words.token, _starts(model, words)):
            starts[token.doc].append(token.i)
        return [_matches(model, doc, starts[doc]) for doc in words.docs]

    def _write(self, words: Words, result: list[list[Match]]) -> None:
        for doc, matches in zip(words.docs, result, strict=True):
            _apply(doc, matches)

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        self.require_model()
        return super().to_bytes(exclude=exclude)

    def to_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> None:
        self.require_model()
        super().to_disk(path, exclude=exclude)

    def _load(self, data: bytes, source: str, shared: Sequence[Path] = ()) -> None:
        self.use(self.model_kind.load(data, source))
        make_ready(self)

    def __reduce__(self) -> tuple[Any, ...]:
        restore, (kind, attributes, data) = super().__reduce__()
        return restore, (kind, attributes | {"_nlp": None}, data)


def _check_place(dictionary: InfctxDictionary, nlp: Language) -> None:
    for name, pipe in nlp.components:
        if pipe is dictionary:
            return
        if isinstance(pipe, Component) and pipe.writes:
            problem = f"{dictionary.name!r} comes after {name!r}, which will not see its entries."
            warnings.warn(f"{problem} Add it with {_ADD_FIRST}.", stacklevel=2)
            return


def _starts(model: Dictionary, words: Analysis | Words) -> list[int]:
    """The tokens at which an entry may begin."""
    if not (passed := set(model.filter(words.forms.spelling))):
        return []
    pairs = zip(words.positions.tolist(), words.tokens.tolist(), strict=True)
    return [token for token, form in pairs if form in passed]


def _matches(model: Dictionary, doc: Doc, starts: Iterable[int]) -> list[Match]:
    """The words of the entries in a Doc. Of two that overlap, the first or the longer wins."""
    matches: list[Match] = []
    for start in starts:
        if not matches or start >= matches[-1].end:
            matches += _longest_at(model, doc, start)
    return matches


def _longest_at(model: Dictionary, doc: Doc, start: int) -> list[Match]:
    """The words of the longest entry that begins at a token."""
    text, words, best = "", list[tuple[int, int]](), list[Match]()
    is_new_word = True
    for at in range(start, len(doc)):
        token = doc[at]
        if token.text.isspace():
            if token.text.count("\n") > 1:  # a new paragraph
                break
            is_new_word = True
            continue
        if words and token.is_sent_start:
            break
        text += " " * (is_new_word and bool(words)) + token.text
        words.append((at if is_new_word else words.pop()[0], at + 1))
        # A mark of its own after a whole entry is no genitive, as it may close a quotation.
        is_mark = bool(best) and not is_new_word and token.text in model.inflections.marks
        if not is_mark and len(hints := model.hints_for(text)) == len(words):
            best = [Match(*word, hint) for word, hint in zip(words, hints, strict=True)]
        is_new_word = bool(token.whitespace_) or at + 1 == len(doc)
        if not model.may_go_on(text, "" if is_new_word else doc[at + 1].text):
            break
    return best


def _apply(doc: Doc, matches: Sequence[Match]) -> None:
    """Replace a Doc's hints, and make each word of an entry one token."""
    clear_hints(doc)
    if cut := [doc[start:end] for start, end, _ in matches if end - start > 1]:
        with doc.retokenize() as retokenizer:
            for span in cut:
                retokenizer.merge(span)
    merged = 0
    for start, end, hint in matches:
        store_hint(doc[start - merged], hint)
        merged += end - start - 1
