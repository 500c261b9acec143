"""The one place where the settings, the data and the base choose a kind of parser."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from spacy_infctx.errors import InfctxError
from spacy_infctx.parser.dependencies.model import DependencyParser
from spacy_infctx.parser.phrases.model import Parser
from spacy_infctx.settings import Training
from spacy_infctx.storage.fields import Fields, require
from spacy_infctx.storage.model_file import ModelKind
from spacy_infctx.storage.schema.parser import PARSER
from spacy_infctx.tagger.recipes import tagger_from_fields
from spacy_infctx.treebank import Sentence, project_tree

AnyParser = Parser | DependencyParser


def parser_from_fields(fields: Fields) -> AnyParser:
    require((fields["phrases"] is None) != (fields["dependencies"] is None), "kind of parser")
    tagger = tagger_from_fields(fields["tagger"])
    if fields["dependencies"]:
        return DependencyParser.from_fields(tagger, fields["dependencies"])
    return Parser.from_fields(tagger, fields["phrases"])


def train_parser(
    sentences: Sequence[Sentence],
    training: Training,
    base: AnyParser | None = None,
    **resources: Any,
) -> AnyParser:
    """A parser of dependencies if they are wanted and can be learned, and else one of phrases."""
    # The trainers bring scipy's optimisers, which a program that only parses should not wait for.
    from spacy_infctx.parser.dependencies.train import is_learnable, train_dependencies
    from spacy_infctx.parser.phrases.train import ParserTrainer

    if base and base.training.context != training.context:
        raise InfctxError(f'The base model has context "{base.training.context}". Use the same.')
    if training.dependencies and any(map(is_learnable, sentences)):
        if isinstance(base, Parser):
            reason = "the base parser has no dependencies. Train that again, or go without it"
        elif training.candidates != "forest":
            reason = f'candidates is "{training.candidates}". Set it to "forest"'
        else:
            return train_dependencies(sentences, training, base, **resources)
        warnings.warn(f"The parser will give phrases and no heads, as {reason}.", stacklevel=2)
    if isinstance(base, DependencyParser):
        raise InfctxError(
            "The base parser gives dependencies. To adapt it, set dependencies = true and "
            'candidates = "forest", and train on tagged data with heads and relations.'
        )
    with_trees = [
        replace(each, tree=project_tree(each)) if each.heads and not each.tree else each
        for each in sentences
    ]
    return ParserTrainer(with_trees, training, base, **resources).train()


PARSER_FILE = ModelKind("Parser", PARSER, parser_from_fields)
