"""The feature templates that a new phrase-structure parser is trained with."""

from spacy_infctx.linear.templates import TemplateSet, templates
from spacy_infctx.parser.phrases.features import TERMS

_SPAN = """
    length; first.common; last.common; first.common[-1]; last.common[1]; first.word[-1]; last.word
    first.tag[-1] first.tag; last.tag last.tag[1]; first.tag[-1] last.tag[1]; first.tag last.tag
    first.coarse[-1] first.coarse last.coarse last.coarse[1]
    first.shape[-1] first.shape last.shape last.shape[1]
    first.common[-1] first.common; last.common last.common[1]; first.tag[-1] first.common
    last.tag[1] last.tag[2]; first.tag[-1] first.tag[-2]; marks first.shape[-1] last.shape[1]
    length last.tag[1]; length first.tag[-1]; first.tag last.tag[1]
    first.tag second.tag short_length; last.tag penult.tag short_length
    last.common[1] last.common[2]; first.common[-1] last.common[1]
"""
_RULE = "rule; rule first.tag[-1]; rule last.tag[1]; rule left.word; rule first.common"
# The right child's first word is the head of a prepositional phrase or a clause.
_BINARY = """
    rule split.common[-1]; rule split.common; rule split.tag[-1] split.tag
    rule left_length right_length; rule right.word; rule left.tag right.tag
    rule first.tag split.tag; rule split.tag[-1] last.tag
    symbol left.word right.word; symbol left.word right.tag; symbol left.tag right.word
    symbol split.common[-1] split.common; symbol split.coarse likeness
    (right_symbol split.common) left.word; (right_symbol split.common) symbol left.tag
    (right_symbol split.common) symbol last.common
    (right_symbol split.common) symbol first.common[-1]
    (right_symbol split.common) symbol head_distance
"""


def default_templates() -> TemplateSet:
    groups = {
        "node": "confidence is_tag",
        "leaf": "symbol first.tag; symbol first.common",
        "span": _SPAN,
        "phrase": "symbol head.word; symbol head.tag",
        "rule": _RULE,
        "binary": _BINARY,
    }
    return TemplateSet(TERMS, {name: templates(text) for name, text in groups.items()})
