"""The feature templates of a new model. A saved model has its own."""

import re

from spacy_infctx.linear.templates import Template, TemplateSet, templates
from spacy_infctx.parser.dependencies import forest_factors, pairs
from spacy_infctx.parser.dependencies.categories import FEATURE_SLOTS

_ANCHORS = {"h": "head", "d": "dependent", "o": "other", "l": "last"}

# Each of these also has a weight for each distance.
_HEADS = """
h.kind d.kind; h.coarse d.coarse; h.coarse d.tag; h.coarse h.lemma; d.coarse d.word; d.coarse h.word
h.lemma d.kind; h.kind d.word; h.coarse d.lemma; h.lemma d.lemma; h.coarse d.coarse d.ending
h.coarse d.coarse h.coarse[1] d.coarse[-1]; h.coarse d.coarse h.coarse[-1] d.coarse[-1]
h.coarse d.coarse h.coarse[1] d.coarse[1]; h.coarse d.coarse h.coarse[-1] d.coarse[1]
h.coarse d.coarse d.function[-1]; h.coarse d.coarse d.function[1]
h.coarse d.coarse h.function[-1]; h.coarse d.coarse h.function[1]
h.coarse d.coarse d.coarse[-1] d.function[-2]; h.coarse d.coarse h.coarse[-1] h.function[-2]
h.coarse d.coarse d.coarse[1] d.coarse[2]; h.coarse d.coarse h.coarse[1] h.coarse[2]
h.coarse d.coarse d.coarse[-1] d.coarse[-2]; h.coarse d.coarse h.coarse[-1] h.coarse[-2]
h.function[1] d.function[-1]; h.function[-1] d.function; h.function[1] d.function
h.coarse d.function d.coarse[1]; h.lemma d.function[-1]
h.coarse d.coarse like_head like_dependent; h.coarse d.shape marks like_head
h.coarse d.coarse h.shape d.shape; h.kind h.unsure d.coarse; h.coarse d.kind d.unsure
"""

# Each of these has a weight for each relation, and no other.
_RELATIONS = """
distance; d.tag; d.word; d.lemma; d.ending d.coarse; h.lemma; h.tag d.coarse; h.kind d.kind
h.coarse d.coarse distance; h.coarse d.function; h.lemma d.coarse; h.lemma d.lemma
d.marker d.coarse; d.marker d.inner_marker; d.marker h.coarse d.kind; d.marker h.lemma
d.postmarker d.coarse; h.marker h.coarse d.coarse; h.inner_marker d.coarse; h.governor d.coarse
d.function[-1] d.coarse; d.function[1] d.coarse; d.kind[-1] d.kind; d.kind d.kind[1]
h.function[-1] d.coarse; h.kind[1] h.coarse d.coarse; d.shape h.shape
h.coarse d.coarse marks; h.coarse d.coarse like_dependent; d.kind d.unsure
"""

# Each of the layer's has one weight for any relation, and one for each.
_ARC = """
h.kind d.kind; h.coarse d.coarse distance; h.tag d.coarse; h.coarse d.tag; h.tag d.tag
d.word; d.lemma d.coarse; h.word; h.lemma d.coarse; h.kind d.lemma; h.lemma distance
d.common distance; d.ending d.coarse; h.ending h.coarse d.coarse
h.coarse d.coarse matches clashes; h.coarse d.coarse alike; h.shape d.shape
h.coarse d.coarse marks; h.coarse d.coarse like_head like_dependent
h.coarse h.coarse[1] d.coarse[-1] d.coarse; h.coarse[-1] h.coarse d.coarse d.coarse[1]
h.coarse d.kind d.function[-1]; h.coarse d.kind d.function[1]
h.kind d.coarse h.function[-1]; h.kind d.coarse h.function[1]
d.kind d.unsure; h.kind h.unsure
h.marker d.marker h.coarse d.coarse; h.postmarker d.marker h.coarse; h.role d.marker d.kind
"""
_ARC_EITHER_SIDE = "h.lemma d.lemma; h.lemma d.marker; h.lemma d.marker d.lemma; d.lemma; h.lemma"
_SIBLING = """
other_relation near; other_relation h.kind near; other_relation d.kind o.kind
h.coarse d.coarse o.coarse; h.kind d.kind o.kind; other_relation far; other_relation h.lemma
other_relation d.common; other_relation o.common; d.common o.common; d.lemma o.marker
d.marker o.marker h.coarse; d.function o.function h.coarse; near distance h.coarse; d.coarse o.lemma
"""
_GRANDPARENT = """
head_relation near; head_relation h.kind d.kind; head_relation d.function; o.lemma d.function
near o.coarse h.coarse d.coarse
"""
_PHRASE = """
near far; other_relation; other_relation h.coarse d.coarse; o.common; l.common
o.common[-1]; l.common[1]
o.kind[-1] o.kind; l.kind l.kind[1]; o.coarse l.coarse d.coarse; o.coarse[-1] l.coarse[1]
o.shape[-1] o.shape l.shape l.shape[1]; o.function[-1] o.function; l.function l.function[1]
o.function h.lemma; o.function h.kind d.kind; o.function o.function[1]
o.function o.kind[-1] other_relation
l.coarse[1] l.coarse[2] l.is_mark; o.coarse[-1] o.coarse[-2] o.function; o.word[-1] o.function
far l.function[1]; near o.function; o.function d.lemma
"""
_VALENCY = """
near; frame; frame h.kind; frame head_relation; head_relation other_relation
head_relation other_relation h.kind; frame d.function; frame other_relation
"""
_FRAME = "frame; frame d.kind; frame d.tag; frame d.lemma; frame d.kind h.kind; frame d.marker"


def _spelled_out(text: str, prefix: str = "", when: str = "1") -> list[Template]:
    """Parse templates with one-letter anchors, and put `prefix` before each."""

    def expand(short: str) -> str:
        return re.sub(r"\b([hdol])\.", lambda match: _ANCHORS[match[1]] + ".", short)

    found = templates(re.sub(r"(?m)(^|;)(?= *\w)", rf"\1{prefix} ", expand(text)), expand(when))
    # The number that keeps a template apart goes last, so that their beginnings are shared.
    return [
        each._replace(expression="{2} {0}".format(*each.expression.partition(" ")))
        for each in found
    ]


def _for_each(count: int, text: str, when: str) -> list[Template]:
    """Parse templates once for each number below `count`, which stands in place of #."""
    numbers = map(str, range(count))
    return [
        template
        for number in numbers
        for template in _spelled_out(text.replace("#", number), "side", when.replace("#", number))
    ]


def proposal_templates() -> TemplateSet:
    heads = _spelled_out(_HEADS, "side")
    heads += _for_each(pairs.COUNTED_CLASSES, "h.coarse d.coarse between#", "between#")
    heads += _for_each(3, "h.coarse d.coarse h.feature# d.feature#", "d.feature#")
    relations = _spelled_out(_RELATIONS, "side")
    relations += _for_each(FEATURE_SLOTS, "h.coarse d.feature#", "d.feature#")
    return TemplateSet(pairs.TERMS, {"heads": heads, "relations": relations})


def layer_templates() -> TemplateSet:
    arc = _spelled_out(_ARC, "side") + _spelled_out(_ARC_EITHER_SIDE)
    arc += _for_each(FEATURE_SLOTS, "h.coarse d.coarse h.feature# d.feature#", "d.feature#")
    texts = _SIBLING, _GRANDPARENT, _PHRASE, _VALENCY, _FRAME
    groups = [arc, *(_spelled_out(text, "side") for text in texts)]
    return TemplateSet(
        forest_factors.TERMS, dict(zip(forest_factors.TERMS.groups, groups, strict=True))
    )
