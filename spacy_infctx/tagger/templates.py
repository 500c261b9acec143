"""The feature templates that a new tagger is trained with."""

from spacy_infctx.linear.templates import TemplateSet, templates
from spacy_infctx.tagger.features import TERMS

_ANY_WORD = """
    shape count; word; word[-1]; word[1]; word[-1] word; word word[1]; ending[1]
    shape[-1] shape shape[1]; seen_as count; seen_as[1]; seen_as word[1]
    coarse[-1] coarse[1]; coarse[1] coarse[2]; best[-2]
    seen_as verb_after.best verb_before.coarse; verb_before.word; verb_before.best coarse[1]
    noun_after.best coarse[1]
"""
_FAMILIAR_WORD = """
    word shape; word coarse[-1] coarse[1]; word coarse[1] coarse[2]; word coarse[2]
    word verb_after.best; word verb_before.best; word verb_before.word
    word verb_after.best verb_before.coarse; word coarse[1] verb_after.best
"""
_RARE_WORD = """
    ending coarse[-1]; ending coarse[1]; class; entry; last_part; stem ending; shape length
    shape word[-1]
"""
_FIRST_WORD = """
    count; best[1] verb_after.coarse; word[1]; coarse[1] coarse[2] verb_after.coarse
    verb_after.best; seen_as verb_after.coarse
"""
# A verb after a conjunction mostly has the form of an earlier one.
_AFTER_VERB = "verb_before.best coarse[-1]; first_verb.best coarse[-1]"
# These pay only on a large corpus.
_MORE_FOR_ANY_WORD = """
    word[-2]; word[2]; word[-2] word[-1]; word[1] word[2]; ending[-1]; best[1]; best[-1] best[1]
    seen_as word[-1]; seen_as best[-1] coarse[1]; noun_before.best coarse[-1]; verb_after.word
    noun_after.word
"""
_MORE_FOR_FAMILIAR_WORD = """
    word[-1] word word[1]; word best[-1]; word best[1]; word coarse[-2] coarse[-1]
    word noun_after.best; word verb_after.word
"""
_SUFFIXES = ["suffix1", "suffix2", "suffix3", "suffix4"]
_CANDIDATE = """
    count confidence; count label_count; count label_count label_coarse
    guess count label_count; guess label_coarse; confidence label_coarse
    opens shape label_count label_coarse
"""


def default_templates(is_large: bool = False) -> TemplateSet:
    token = templates(_ANY_WORD) + templates(_FAMILIAR_WORD, "familiar")
    token += templates(_RARE_WORD, "rare") + [templates(end, end)[0] for end in _SUFFIXES]
    token += templates(_FIRST_WORD, "opens") + templates(_AFTER_VERB, "follows_verb")
    if is_large:
        token += templates(_MORE_FOR_ANY_WORD) + templates(_MORE_FOR_FAMILIAR_WORD, "familiar")
    groups = {
        "token": token,
        "candidate": templates(_CANDIDATE),
        "pair": templates("label next_label"),
        "agreement": templates("label_coarse next_coarse agreement part"),
    }
    return TemplateSet(TERMS, groups)
