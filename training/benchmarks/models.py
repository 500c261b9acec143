"""Training and saving the bare models, with no pipeline around them."""

from collections.abc import Sequence
from typing import Any

from spacy_infctx.lm.model import LANGUAGE_MODEL_FILE
from spacy_infctx.parser.phrases.model import Parser
from spacy_infctx.parser.recipes import PARSER_FILE, AnyParser, train_parser
from spacy_infctx.settings import Training
from spacy_infctx.storage.model_file import ModelKind
from spacy_infctx.tagger.model import Tagger
from spacy_infctx.tagger.recipes import TAGGER_FILE, train_tagger
from spacy_infctx.treebank import Sentence


def train(kind: type, sentences: Sequence[Sentence], training: Training, **resources: Any) -> Any:
    return (train_parser if kind is Parser else train_tagger)(sentences, training, **resources)


def dump(model: Any) -> bytes:
    return _file_of(type(model)).dump(model)


def load(data: bytes, kind: type, source: str) -> Any:
    return _file_of(kind).load(data, source)


def _file_of(kind: type) -> ModelKind:
    if issubclass(kind, Tagger):
        return TAGGER_FILE
    return PARSER_FILE if issubclass(kind, AnyParser) else LANGUAGE_MODEL_FILE
