import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from spacy_infctx.lexicon.spelling import DIGIT, HAS_LOWER, HYPHEN, LETTER, TITLE, UPPER, spell


def test_codes_and_shapes():
    spelling = spell(["Jean-Paul", "", "EU2", "a\0b", "A\u030ar", "ΟΔΟΣ", "x" * 30 + "y" * 30])
    assert spelling.texts() == ["jean-paul", "", "eu0", "a\0b", "år", "οδοσ", "x" * 24 + "y" * 24]
    assert spelling.shape[:3].tolist() == [
        LETTER | HAS_LOWER | HYPHEN | TITLE,
        0,
        LETTER | DIGIT | UPPER,
    ]
    assert spell(["a\0"]).texts() == ["a\0"] and spell([]).texts() == []


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.lists(st.text(st.characters(max_codepoint=0x20FF), max_size=5), max_size=3))
def test_a_word_is_spelled_alike_beside_an_uncommon_character(forms):
    beside = spell([*forms, "😂"]).select(np.arange(len(forms)))
    assert all(map(np.array_equal, spell(forms), beside))
