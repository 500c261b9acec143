"""The recipes, on pipelines from the starter data. test_accuracy.py checks their printed output."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from fastapi.testclient import TestClient
from manual import run_page
from spacy.tokens import Doc


@pytest.fixture(scope="module")
def recipes(parser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("recipes")
    for name in "danish", "swedish":
        (folder / name).symlink_to(parser)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        return run_page("docs/recipes.md")[0]


def parsed(recipes, text):
    """A Doc from word/lemma/UPOS/head/relation."""
    words, lemmas, pos, heads, deps = map(
        list, zip(*(x.split("/") for x in text.split()), strict=True)
    )
    heads = list(map(int, heads))
    return Doc(recipes["danish"].vocab, words, lemmas=lemmas, pos=pos, heads=heads, deps=deps)


def test_search_terms(recipes):
    doc = parsed(recipes, "En/en/DET/1/det hus-bil/hus-bil/NOUN/1/ROOT")
    recipes["danish"].get_pipe("infctx_compounds")(doc)
    assert recipes["search_terms"](doc) == ["bil", "hus", "hus-bil"]


def test_subject_verb_and_object(recipes):
    doc = parsed(recipes, "Bilen/bil/NOUN/1/obj solgte/sælge/VERB/1/ROOT vi/vi/PRON/1/nsubj")
    assert [tokens for _, tokens in recipes["matcher"](doc)] == [[1, 2, 0]]


@pytest.mark.parametrize(
    ("last", "verb"),
    [
        ("op/op/ADV/0/obl:loc", "give op"),
        ("efter/efter/ADP/0/compound:prt", "give efter"),
        ("ofte/ofte/ADV/0/advmod", "give"),
    ],
)
def test_particles(recipes, last, verb):
    assert recipes["whole_verb"](parsed(recipes, f"Giv/give/VERB/0/ROOT {last}")[0]) == verb


@pytest.mark.parametrize(
    ("first", "is_passive"),
    [
        ("blev/blive/AUX/1/aux", True),
        ("Huset/hus/NOUN/1/nsubj:pass", True),
        ("har/have/AUX/1/aux", False),
    ],
)
def test_passives(recipes, first, is_passive):
    doc = parsed(recipes, f"{first} solgt/sælge/VERB/1/ROOT")
    assert recipes["is_passive"](doc[1]) == is_passive


def test_the_service_answers_many_threads_and_keeps_no_words(recipes):
    texts = [f"Hun købte zyx{'q' * n}er." for n in range(60)]
    with TestClient(recipes["app"]) as client, ThreadPoolExecutor(6) as pool:
        answers = list(pool.map(lambda text: client.post("/words", json={"text": text}), texts))
    assert not any(text.split()[2][:-1] in recipes["danish"].vocab.strings for text in texts)
    wanted = [[{"text": t.text, "lemma": t.lemma_} for t in recipes["danish"](x)] for x in texts]
    assert [answer.json() for answer in answers] == wanted
