"""The feature templates that a new tagger is trained with."""

from spacy_infctx.rescorer.templates import TemplateSet, templates
from spacy_infctx.tagger.features import TERMS

_ANY_WORD = """
    shape count; word; word[-1]; word[1]; word[-2]; word[2]; word[-1] word; word word[1]
    ending[-1]; ending[1]; shape[-1] shape shape[1]; seen_as count; seen_as[1]
    coarse[-1] coarse[1]; coarse[1] coarse[2]; coarse[-1] coarse[-2]; best[-2]
    seen_as word[1]; seen_as word[-1]
"""
_FAMILIAR_WORD = """
    word shape; word coarse[-1] coarse[1]; word coarse[1] coarse[2]; word coarse[-1] coarse[-2]
    word coarse[2]; word coarse[-2]; word coarse[3]; word coarse[-3]
"""
_RARE_WORD = """
    last_part; stem ending; shape length; ending coarse[-1]; ending coarse[1]; shape word[-1]; class
"""
_AFFIXES = ["suffix1", "suffix2", "suffix3", "suffix4", "suffix5", "prefix1", "prefix2", "prefix3"]
_CANDIDATE = "count confidence; count label_count; count label_count label_coarse"
_PAIR = """
    label next_label; label next_coarse word; next_label label_coarse word[1]
    label_coarse next_coarse coarse[-1]; label_coarse next_coarse coarse[2]
"""


def default_templates() -> TemplateSet:
    token = templates(_ANY_WORD) + templates(_FAMILIAR_WORD, "familiar")
    token += templates(_RARE_WORD, "rare") + [templates(affix, affix)[0] for affix in _AFFIXES]
    groups = {
        "token": token,
        "candidate": templates(_CANDIDATE),
        "pair": templates(_PAIR),
        "agreement": templates("label_coarse next_coarse agreement part"),
    }
    return TemplateSet(TERMS, groups)
