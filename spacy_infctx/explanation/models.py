"""The reasons that each kind of model has to give."""

from collections.abc import Sequence
from typing import Any

from spacy_infctx.explanation.arcs import ArcReasons
from spacy_infctx.explanation.phrases import PhraseReasons
from spacy_infctx.explanation.tags import TagReasons
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.parser.dependencies.model import DependencyParser
from spacy_infctx.parser.phrases.model import Parser
from spacy_infctx.settings import Decoding
from spacy_infctx.tagger.model import Tagger


def find_reasons(
    model: Tagger | DependencyParser | Parser,
    batch: Batch,
    result: Any,
    decoding: Decoding,
    names: Sequence[str],
) -> tuple[TagReasons, ArcReasons | PhraseReasons | None]:
    """The reasons for the labels, and for any tree, in a model's `result` for one sentence."""
    if isinstance(model, Tagger):
        return TagReasons(model, batch, result.labels, decoding, names), None
    if isinstance(model, DependencyParser):
        tags = TagReasons(model.tagger, batch, result.labels, decoding, names)
        return tags, ArcReasons(model, batch, result, decoding, names)
    tags = TagReasons(model.tagger, batch, result.labels, model.tagging(decoding), names)
    return tags, PhraseReasons(model, batch, result, decoding, names)
