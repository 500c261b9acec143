import pytest

from spacy_infctx.errors import TreebankError
from spacy_infctx.treebank.limits import MAX_DEPTH

pytestmark = pytest.mark.filterwarnings("error")
CLAUSE = "(S (NP (NNS Owls)) (VP (VBP hoot)))"


def trees(sentences):
    return [str(sentence.tree) for sentence in sentences]


@pytest.mark.parametrize(
    "text",
    [
        CLAUSE,
        f"({CLAUSE})",
        f"( {CLAUSE} )",
        f"(TOP {CLAUSE})",
        f"(ROOT{CLAUSE})",
        f"( (ROOT {CLAUSE}))",
        f"*x* a notice *x*\n# a comment (sic\n{CLAUSE}",
        CLAUSE.replace(" ", "\n"),
        CLAUSE.replace(" ", "\n\n\t"),
        CLAUSE.replace(" ", "\t"),
        CLAUSE.replace("(", "( ").replace(")", " )"),
        "( (S-TPC=2 (NP-SBJ-1 (NNS Owls))\n (VP|X (VBP hoot) (S (NP (-NONE- *T*-1))))))",
    ],
)
def test_spellings_of_one_tree(read, text):
    assert trees(read(text + "\n" + text)) == [f"(ROOT {CLAUSE})"] * 2


def test_several_trees_on_a_line_and_several_children_of_a_root(read):
    assert trees(read(f"({CLAUSE} (. !)) (UH Oh)")) == [f"(ROOT {CLAUSE} (. !))", "(ROOT (UH Oh))"]


def test_words_are_unescaped_and_tags_are_not(read):
    text = r"(X (-LRB- -LRB-) (CD 1\/2) (NN cat-LRB-s-RRB-) (CD 10 000) (# #) (N-SG a\*) (_ -RCB-))"
    [sentence] = read(text)
    assert sentence.words == ["(", "1/2", "cat(s)", "10 000", "#", "a*", "}"]
    assert sentence.tags == ["-LRB-", "CD", "NN", "CD", "#", "N-SG", ""]
    assert sentence.tree.leaves() == sentence.words
    assert sentence.pos is None


def test_ud_tags_and_decomposed_accents_in_brackets(read):
    [sentence] = read("(PP (ADP pa\u030a) (NOUN øen))")
    assert (sentence.tree.leaves(), sentence.pos) == (["på", "øen"], ["ADP", "NOUN"])


@pytest.mark.parametrize("nothing", ["( (S (-NONE- *)) )", "(())", "(ROOT)"])
def test_a_tree_without_words_is_skipped_with_a_warning(read, nothing):
    with pytest.warns(UserWarning, match="line 2: skipped a tree that is empty or only a trace"):
        assert len(read(f"{CLAUSE}\n{nothing}\n{CLAUSE}")) == 2


def test_a_title_is_skipped_with_a_warning(read):
    with pytest.warns(UserWarning, match="line 1: skipped 'My trees"):
        assert trees(read(f"My trees (draft)\n{CLAUSE}")) == [f"(ROOT {CLAUSE})"]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (CLAUSE[:-1], r"line 2: unbalanced brackets: .* lacks a '\)'"),
        (CLAUSE + ")", r"line 2: unbalanced brackets: .* too many"),
        (f"({CLAUSE[:-1]}\n({CLAUSE})))", "line 2: .*has no label"),
        (f"(ROOT {CLAUSE}\n(ROOT {CLAUSE}))", "line 2: .*ROOT"),
        ("(S (NP the owl))", "line 2: 'the owl' under 'NP' is not one word"),
        ("(S (NP (DT the) owl))", "line 2: 'owl' under 'NP' is not one word"),
        ("(S (NN) (VB go))", r"line 2: '\(NN\)' needs a tag and a word"),
        ("stray", "line 2: 'stray' is not inside a tree"),
    ],
)
def test_faults_name_their_line(read, second, message):
    with pytest.raises(TreebankError, match=message):
        read(f"{CLAUSE}\n{second}\n{CLAUSE}\n")


def test_the_depth_limit_is_exact_and_what_is_read_can_be_written_back(read):
    def nested(depth):
        return "(ROOT " + "(S " * (depth - 1) + "(X a)" + ")" * depth

    assert trees(read(nested(MAX_DEPTH))) == [nested(MAX_DEPTH)]
    for text in nested(MAX_DEPTH + 1), nested(100_000), "(" * 100_000:
        with pytest.raises(TreebankError, match=f"line 1: .*limit of {MAX_DEPTH}"):
            read(text)
