import copy
import json
import pickle
from xml.etree import ElementTree

import nltk
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spacy_infctx.errors import InfctxError
from spacy_infctx.treebank import Tree
from spacy_infctx.treebank.limits import MAX_DEPTH
from spacy_infctx.treebank.transforms.binarise import binarise, phrase_labels

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=100)
awkward = st.text("ab@+\\() \n\xa0", max_size=3) | st.text(max_size=3)


def unbinarise(tree):
    """The inverse of `binarise`."""
    holder = Tree("", [])
    stack = [(holder, tree)]
    while stack:
        parent, node = stack.pop()
        if isinstance(node, str):
            parent.children.append(node)
            continue
        for label in [node.label] if node.is_tag else phrase_labels(node.label):
            restored = Tree(label, [])
            parent.children.append(restored)
            parent = restored
        stack += [(parent, child) for child in reversed(node.children)]
    top = holder.children[0]
    if len(holder.children) != 1 or isinstance(top, str):
        raise ValueError(f"{tree.label} is part of a phrase, and cannot be the top of a tree.")
    return top


def trees_of(labels, words):
    def phrases(children):
        return st.builds(Tree, labels, st.lists(children, min_size=1, max_size=5))

    tags = st.builds(Tree, labels, st.lists(words, min_size=1, max_size=1))
    return phrases(st.recursive(tags, phrases, max_leaves=8))


def parse(text):
    def convert(node):
        return node if isinstance(node, str) else Tree(node.label(), list(map(convert, node)))

    return convert(nltk.Tree.fromstring(text))


def svg_texts(tree):
    svg = ElementTree.fromstring(tree._repr_svg_().encode())
    return [node.text for node in svg.iter("{http://www.w3.org/2000/svg}text")]


OWLS = parse("(ROOT (S (NP (N Owls)) (VP (V hoot))))")


def test_views_of_a_tree():
    assert (OWLS.leaves(), OWLS.tags()) == (["Owls", "hoot"], ["N", "V"])
    assert OWLS.brackets() == [("ROOT", 0, 2), ("S", 0, 2), ("NP", 0, 1), ("VP", 1, 2)]
    assert OWLS.to_nltk() == nltk.Tree.fromstring(str(OWLS))
    assert parse("(NP (N Owls))").to_json() == {
        "label": "NP",
        "children": [{"label": "N", "children": ["Owls"]}],
    }
    assert parse("(ROOT (S (NP (N Owls) (V hoot))))") != OWLS


def test_a_tree_of_no_words():
    tree = Tree.from_brackets([], [], [("ROOT", 0, 0)])
    assert (str(tree), tree.pretty(), svg_texts(tree)) == ("(ROOT)", "ROOT", ["ROOT"])


@pytest.mark.parametrize(
    "brackets", [[], [("S", 0, 2)], [("S", 0, 4)], [("S", 0, 3), ("A", 0, 2), ("B", 1, 3)]]
)
def test_brackets_must_nest_and_cover(brackets):
    with pytest.raises(InfctxError, match="bracket"):
        Tree.from_brackets("abc", "XYZ", brackets)


def test_escapes():
    tree = Tree.from_brackets([":)", "10 000", "\\"], ["(", "", "X"], [("S", 0, 3)])
    assert str(tree) == r"(S (-LRB- :-RRB-) (_ 10_000) (X \ ))"


@seeded
@given(trees_of(awkward, awkward))
def test_nltk_reads_any_tree_back_in_the_same_shape(tree):
    assert len(str(tree).splitlines()) == 1
    back = parse(str(tree))
    assert len(back.leaves()) == len(back.tags()) == len(tree.leaves())
    assert [span for _, *span in back.brackets()] == [span for _, *span in tree.brackets()]
    assert Tree.from_brackets(tree.leaves(), tree.tags(), tree.brackets()) == tree


@seeded
@given(trees_of(st.sampled_from(["S", "NP", "X"]), st.text("aø()/#,;\"'*\\", min_size=1)))
def test_written_trees_are_read_back(read, tree):
    tree = Tree("ROOT", [tree])
    expected = [word.replace("\\/", "/").replace("\\*", "*") for word in tree.leaves()]
    [sentence] = read(str(tree))
    assert (sentence.words, sentence.tree.brackets()) == (expected, tree.brackets())


@pytest.mark.parametrize(
    ("plain", "binary"),
    [
        (
            "(ROOT (S (VP (A a) (B b) (NP (C c)) (D d))))",
            "(ROOT (S+VP (A a) (@VP (B b) (@VP (NP (C c)) (D d)))))",
        ),
        ("(ROOT (A a) (B b) (S (NP (C c))))", "(ROOT (A a) (@ROOT (B b) (S+NP (C c))))"),
        ("(ROOT (@X (A+B (@+ a))))", r"(ROOT (\@X+A\+B (@+ a)))"),
    ],
)
def test_binarising(plain, binary):
    assert str(binarise(parse(plain))) == binary
    assert str(unbinarise(parse(binary))) == plain


def test_phrase_labels():
    assert list(map(phrase_labels, ["S+VP", "@VP", r"\@X+A\+B"])) == [
        ["S", "VP"],
        [],
        ["@X", "A+B"],
    ]


@seeded
@given(trees_of(awkward, awkward))
def test_binarising_inverts_exactly(tree):
    binary = binarise(tree)
    assert unbinarise(binary) == tree
    for node in list(binary.to_nltk().subtrees())[1:]:
        assert len(node) == 2 or node.height() <= 3
    real = [(real, *span) for label, *span in binary.brackets() for real in phrase_labels(label)]
    assert real == tree.brackets()


def test_depth_is_no_obstacle():
    flat = Tree.from_brackets(["w"] * 3000, ["X"] * 3000, [("ROOT", 0, 3000)])
    deep = binarise(flat)
    assert unbinarise(deep) == flat
    assert pickle.loads(pickle.dumps(deep)) == copy.deepcopy(deep) == deep
    assert repr(deep).count("@ROOT") == 2998
    assert deep.pretty().count("X w") == 3000


def test_the_deepest_readable_tree_suits_other_libraries():
    tree = Tree.from_brackets(["w"], ["X"], [("S", 0, 1)] * MAX_DEPTH)
    assert json.dumps(tree.to_json()).count('"S"') == MAX_DEPTH
    assert nltk.Tree.fromstring(str(tree)).leaves() == tree.to_nltk().leaves() == ["w"]
    assert svg_texts(tree)[-2:] == tree.pretty().split()[-3::2] == ["X", "w"]


def test_words_stay_text_in_svg():
    words = ["<script>", "R&D", "blåbær", "10 000", "a\0b"]
    tree = Tree.from_brackets(words, "XXXXX", [("S", 0, 5)])
    assert svg_texts(tree)[2::2] == [*words[:-1], "a\ufffdb"]


def test_the_terminal_drawing_fits_its_width():
    assert OWLS.pretty(80).splitlines()[-1].split() == ["Owls", "hoot"]
    assert OWLS.pretty(8).splitlines() == [
        "ROOT",
        "└─ S",
        "   ├─ NP",
        "   │  └─ N Owls",
        "   └─ VP",
        "      └─ V hoot",
    ]


@seeded
@given(trees_of(awkward, awkward))
def test_any_tree_can_be_drawn(tree):
    assert len(svg_texts(tree)) == len(tree.brackets()) + 2 * len(tree.leaves())
    assert "\x1b" not in tree.pretty(200)
