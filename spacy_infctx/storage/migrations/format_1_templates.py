"""The features that format 1 computed in code, written as templates. Never change these."""

from spacy_infctx.storage.fields import Fields


def _listed(text: str, condition: str = "1") -> list[list[str]]:
    expressions = [" ".join(part.split()) for part in text.split(";")]
    return [[expression, expression, condition] for expression in expressions]


def _numbered(text: str, first: int = 0, condition: str = "1") -> list[list[str]]:
    """Templates that each hash their place in the list too, counted from `first`."""
    rows = enumerate(_listed(text, condition), first)
    return [[name, f"{expression} {place}", when] for place, (name, expression, when) in rows]


_AFFIXES = ["suffix1", "prefix1", "suffix2", "prefix2", "suffix3", "prefix3", "suffix4", "suffix5"]
_TOKEN = [
    *_numbered(
        """shape count; word; word[-1]; word[1]; word[-2]; word[2]; word[-1] word; word word[1];
        ending[-1]; ending[1]; shape[-1] shape shape[1]; seen_as count; seen_as[1];
        coarse[-1] coarse[1]; coarse[1] coarse[2]; coarse[-1] coarse[-2]; best[-2];
        seen_as word[1]; seen_as word[-1]"""
    ),
    *_numbered(
        """word shape; word (coarse[-1] coarse[1]); word (coarse[1] coarse[2]);
        word (coarse[-1] coarse[-2]); word coarse[2]; word coarse[-2]; word coarse[3];
        word coarse[-3]""",
        19,
        "familiar",
    ),
    *_numbered(
        """last_part; stem ending; shape length; ending coarse[-1]; ending coarse[1];
        shape word[-1]; class""",
        119,
        "rare",
    ),
    *(_numbered(affix, place, affix)[0] for place, affix in enumerate(_AFFIXES, 126)),
]

TAGGER_TEMPLATES: Fields = {
    "combiner": "sum",
    "groups": {
        "token": _TOKEN,
        "candidate": _listed(
            "201 count confidence; 200 count label_count; 200 count label_count label_coarse"
        ),
        "pair": _listed(
            """301 label next_label; 302 label next_coarse word;
            303 next_label label_coarse word[1]; 300 label_coarse next_coarse 1 coarse[-1];
            300 label_coarse next_coarse 2 coarse[2]"""
        ),
        "agreement": _listed("300 label_coarse next_coarse agreement part"),
    },
}

PARSER_TEMPLATES: Fields = {
    "combiner": "sum",
    "groups": {
        "node": _listed("1 confidence is_tag"),
        "leaf": _listed("2 symbol first.tag; 3 symbol first.common"),
        "span": _numbered(
            """length; first.common; last.common; first.common[-1]; last.common[1]; first.word[-1];
            last.word; first.tag[-1] first.tag; last.tag last.tag[1]; first.tag[-1] last.tag[1];
            first.tag last.tag; first.coarse[-1] first.coarse (last.coarse last.coarse[1]);
            first.shape[-1] first.shape (last.shape last.shape[1]); first.common[-1] first.common;
            last.common last.common[1]; first.tag[-1] first.common; last.tag[1] last.tag[2];
            first.tag[-1] first.tag[-2]; marks first.shape[-1] last.shape[1]; length last.tag[1];
            length first.tag[-1]; first.tag last.tag[1]; first.tag second.tag short_length;
            last.tag penult.tag short_length; last.common[1] last.common[2];
            first.common[-1] last.common[1]"""
        ),
        "phrase": _listed("4 symbol head.word; 5 symbol head.tag"),
        "rule": _listed(
            """10 rule; 10 rule 1 first.tag[-1]; 10 rule 2 last.tag[1]; 10 rule 3 left.word;
            10 rule 4 first.common"""
        ),
        "binary": _listed(
            """10 rule 5 split.common[-1]; 10 rule 6 split.common;
            10 rule 7 (split.tag[-1] split.tag); 10 rule 8 (left_length right_length);
            10 rule 9 right.word; 10 rule 10 (left.tag right.tag); 10 rule 11 (first.tag split.tag);
            10 rule 12 (split.tag[-1] last.tag); 11 symbol 1 (left.word right.word);
            11 symbol 2 (left.word right.tag); 11 symbol 3 (left.tag right.word);
            11 symbol 4 (split.common[-1] split.common); 12 right_symbol split.common 1 left.word;
            12 right_symbol split.common 2 (11 symbol left.tag);
            12 right_symbol split.common 3 (11 symbol last.common);
            12 right_symbol split.common 4 (11 symbol first.common[-1]);
            12 right_symbol split.common 5 (11 symbol head_distance);
            11 symbol 5 split.coarse likeness"""
        ),
    },
}
