import random

import pytest

from spacy_infctx.treebank import read_treebank
from spacy_infctx.treebank.heads import find_head_fault
from spacy_infctx.treebank.transforms.dependencies import lift, restore, with_one_root


def arcs_cross(heads):
    spans = [sorted(arc) for arc in enumerate(heads, 1)]
    return any(a < c < b < d for a, b in spans for c, d in spans)


def random_tree(rng, size):
    order, heads = rng.sample(range(1, size + 1), size), [0] * size
    for at, word in enumerate(order[1:], 1):
        heads[word - 1] = rng.choice(order[:at])
    return heads


def test_a_crossing_arc_is_lifted_and_restored():
    # A hearing is scheduled on the issue
    heads = [2, 4, 4, 0, 7, 7, 2]
    relations = ["det", "nsubj:pass", "aux", "ROOT", "case", "det", "nmod:on"]
    lifted = lift(heads, relations)
    assert lifted == ([2, 4, 4, 0, 7, 7, 4], [*relations[:-1], "nmod:on||nsubj"])
    assert restore(*lifted) == (heads, relations)


def test_any_tree_becomes_projective_and_comes_back_if_its_relations_differ():
    rng = random.Random(0)
    for _ in range(300):
        heads = random_tree(rng, rng.randint(1, 7))
        relations = [f"r{word}" for word in range(len(heads))]
        lifted, names = lift(heads, relations)
        assert not arcs_cross(lifted) and lifted.count(0) == 1
        assert (lifted == heads) == (not arcs_cross(heads))
        if sum(a != b for a, b in zip(lifted, heads, strict=True)) <= 1:
            assert restore(lifted, names) == (heads, relations)


def test_restoring_any_labels_leaves_one_tree():
    rng = random.Random(1)
    for _ in range(300):
        heads = random_tree(rng, rng.randint(1, 9))
        names = [rng.choice(["a", "b", "a||b", "b||a", "a||a"]) if h else "ROOT" for h in heads]
        restored, plain = restore(heads, names)
        assert find_head_fault(restored) is None and restored.count(0) == 1
        assert set(plain) <= {"a", "b", "ROOT"}


def test_the_root_that_governs_most_takes_the_others():
    assert with_one_root([0, 3, 0, 0], ["root", "", "pred", "punct"]) == (
        [3, 3, 0, 3],
        ["dep", "dep", "ROOT", "punct"],
    )


@pytest.mark.parametrize("name", ["da_ud", "sv_talbanken", "sv_lines", "hu_szeged", "en_ewt"])
def test_round_trips_on_the_corpora(corpora, name):
    lost = total = 0
    for sentence in read_treebank(corpora / name / "dev.conllu"):
        heads, relations = with_one_root(sentence.heads, sentence.deps)
        lifted = lift(heads, relations)
        restored, names = restore(*lifted)
        assert not arcs_cross(lifted[0]) and names == relations
        assert arcs_cross(heads) or restored == heads
        lost += sum(a != b for a, b in zip(restored, heads, strict=True))
        total += len(heads)
    assert lost / total < 0.005
