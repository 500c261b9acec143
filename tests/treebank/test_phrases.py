import random

import pytest

from spacy_infctx.errors import TreebankError
from spacy_infctx.treebank import Sentence, project_tree
from spacy_infctx.treebank.heads import phrase_extents

UD = ["NOUN", "PRON", "VERB", "AUX", "ADJ", "ADP", "SCONJ", "CCONJ", "PUNCT", "X", ""]


def project(text):
    """The phrases for words written as word/TAG/head."""
    words, tags, heads = map(list, zip(*(token.split("/") for token in text.split()), strict=True))
    tree = str(project_tree(Sentence(words, tags, heads=list(map(int, heads)))))
    for word, tag in zip(words, tags, strict=True):
        tree = tree.replace(f"({tag} {word})", word)
    return tree.removeprefix("(ROOT ")[:-1]


@pytest.mark.parametrize(
    ("text", "phrases"),
    [
        ("Ja/INTJ/0", "(INTJP Ja)"),
        (
            "Hun/PRON/2 bor/VERB/0 i/ADP/5 et/DET/5 hus/NOUN/2 ./PUNCT/2",
            "(S (NP Hun) (VP bor (PP i (NP et hus))) .)",
        ),
        (
            "Huset/NOUN/4 er/AUX/4 ret/ADV/4 stort/ADJ/0",
            "(S (NP Huset) (VP er (ADJP ret stort)))",
        ),
        (
            "Vi/PRON/2 tror/VERB/0 ,/PUNCT/6 at/SCONJ/6 de/PRON/6 sover/VERB/2",
            "(S (NP Vi) (VP tror , (SBAR at (S (NP de) (VP sover)))))",
        ),
        ("talon/NOUN/0 takana/ADP/1", "(PP (NP talon) takana)"),
        # "Hvem" belongs to "møde", across the main verb, so it moves up to the clause.
        (
            "Hvem/PRON/5 ønsker/VERB/0 du/PRON/2 at/PART/5 møde/VERB/2",
            "(S (NP Hvem) (VP ønsker (NP du) (VP at møde)))",
        ),
        ("Nå/INTJ/0 vi/PRON/3 går/VERB/0", "(S Nå (NP vi) (VP går))"),
        ("bor/VADR/0 i/SP/1 nyt/ANP/4 hus/NCN/2", "(S bor (SPP i (NCP nyt hus)))"),
    ],
)
def test_worked_examples(text, phrases):
    assert project(text) == phrases


def test_labels_come_from_the_coarse_tag():
    sentence = Sentence(list("abc"), ["V1", "N1", "N2"], heads=[0, 1, 2], coarse=["V", "N", "N"])
    assert str(project_tree(sentence)) == "(ROOT (S (V1 a) (NP (N1 b) (N2 c))))"


def random_heads(rng, size):
    order = rng.sample(range(1, size + 1), size)
    heads = [0] * size
    for placed, word in enumerate(order):
        heads[word - 1] = rng.choice(order[:placed] or [0])
    return heads


def test_extents_agree_with_their_definition():
    rng = random.Random(0)
    for _ in range(300):
        size = rng.randint(1, 9)
        heads = random_heads(rng, size)

        def governs(head, word, heads=heads):
            return word == head or (heads[word] > 0 and governs(head, heads[word] - 1))

        for head, extent in enumerate(zip(*phrase_extents(heads), strict=True)):
            others = [-1, size, *(word for word in range(size) if not governs(head, word))]
            start = max(word for word in others if word < head) + 1
            assert extent == (start, min(word for word in others if word > head))


def test_any_heads_give_one_phrase_over_every_word():
    rng = random.Random(1)
    for _ in range(3000):
        size = rng.randint(1, 12)
        heads = [head if rng.random() < 0.9 else 0 for head in random_heads(rng, size)]
        words, pos = list(map(str, range(size))), rng.choices(UD, k=size)
        tree = project_tree(Sentence(words, ["T"] * size, pos=pos, heads=heads))
        assert tree.leaves() == words
        assert tree.brackets()[1][1:] == (0, size)
        assert all(start < end for _, start, end in tree.brackets())


def test_an_endless_chain_gives_a_tree_that_can_be_read_back(read):
    size = 5000
    tree = project_tree(Sentence(["w"] * size, ["VERB"] * size, heads=list(range(size))))
    assert read(str(tree))[0].tree == tree


@pytest.mark.parametrize("heads", [None, [0], [2, 1], [0, 3]])
def test_heads_that_form_no_tree_are_refused(heads):
    with pytest.raises(TreebankError, match="head"):
        project_tree(Sentence(["a", "b"], ["X", "X"], heads=heads))
