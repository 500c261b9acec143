"""Relations that a head may have only once."""

import numpy as np
import pytest

from spacy_infctx.parser.dependencies.frames import Frames, drop_repeats


@pytest.mark.parametrize(
    ("name", "n_heads", "n_repeats", "is_single"),
    [
        ("cop", 200, 0, True),
        ("cop", 20, 0, False),  # too few to tell
        ("cop", 200, 1, False),
        ("obj", 200, 1, True),  # a slip, as UD forbids it
        ("nsubj", 200, 4, True),
        ("obj", 200, 10, False),
    ],
)
def test_a_relation_is_single_if_the_treebank_does_not_repeat_it(
    name, n_heads, n_repeats, is_single
):
    heads = np.r_[np.arange(n_heads), np.arange(n_repeats)]
    frames = Frames.fit(["ROOT", name], heads, np.ones_like(heads), None)
    assert bool(frames.single[1]) == is_single


def test_of_two_single_relations_the_nearer_stays():
    single, dep, obj, amod = np.array([0, 0, 1, 0], np.int32), 1, 2, 3
    heads = np.array([3, 3, 0, 3, 3, 0, 1], np.int32)
    relations = np.array([obj, amod, 0, obj, amod, 0, obj], np.int32)
    drop_repeats(single, dep, np.array([0, 5, 7], np.int32), heads, relations)
    assert relations.tolist() == [dep, amod, 0, obj, amod, 0, obj]
