import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spacy_infctx.errors import InfctxError
from spacy_infctx.induce import induce_classes
from spacy_infctx.induce.counts import count_text, word_type

KINDS = {
    "adjective": [f"a{number}ish" for number in range(100)],
    "noun": [f"n{number}tion" for number in range(200)],
    "verb": [f"v{number}ed" for number in range(150)],
}
KIND_OF = {word: kind for kind, words in KINDS.items() for word in words}


def toy_text(n_sentences):
    random = np.random.default_rng(0)
    pattern = ["the", "adjective", "noun", "verb", "."]
    columns = [random.choice(KINDS.get(slot, [slot]), n_sentences) for slot in pattern]
    return np.column_stack(columns).tolist()


def groups(classes):
    return {frozenset(w for w in classes if classes[w] == label) for label in classes.values()}


def test_classes_do_not_mix_the_kinds_of_a_toy_grammar():
    classes = induce_classes(toy_text(2000))
    assert all(len({KIND_OF.get(word, word) for word in group}) == 1 for group in groups(classes))
    assert len(groups(classes)) < len(classes) / 10


def test_given_vectors_decide_the_classes():
    random = np.random.default_rng(0)
    centres = dict(zip(KINDS, random.normal(size=(3, 100)), strict=True))
    table = {word: centres[kind] + random.normal(size=100) / 2 for word, kind in KIND_OF.items()}
    classes = induce_classes([[word] for word in ["unheard-of", *table]], vectors=table.get)
    assert groups(classes) == set(map(frozenset, KINDS.values()))


def test_order_limit_seed_and_progress():
    text, calls = toy_text(300), []
    classes = induce_classes(iter(text), n_types=60, seed=3, progress=lambda *a: calls.append(a))
    assert list(classes) == count_text(text).words[:60]
    labels = list(dict.fromkeys(classes.values()))
    assert labels == list(range(len(labels)))
    assert classes == induce_classes(text, n_types=60, seed=3)
    assert [done for _, done, _ in calls] == list(range(1, calls[0][2] + 1))


@settings(derandomize=True, deadline=None, max_examples=25, database=None)
@given(st.lists(st.lists(st.text(max_size=3), max_size=6), max_size=4))
def test_every_word_of_any_tiny_text_gets_a_class(sentences):
    sentences = [*sentences, ["Word"]]
    words = {word_type(token) for tokens in sentences for token in tokens if token.strip()}
    assert set(induce_classes(sentences)) == words


@pytest.mark.parametrize(
    ("sentences", "options", "message"),
    [
        ([], {}, "no words"),
        ([[], [" ", "\n"]], {}, "no words"),
        (["not split"], {}, "Sentence 1 is not a list of strings"),
        ([["a"], ["b", 2]], {}, "Sentence 2 is not a list of strings"),
        ([["a"], None], {}, "Sentence 2 is not a list of strings"),
        ([["a"]], {"n_types": 0}, "n_types must be an integer of at least 1"),
        ([["a"]], {"n_types": "7"}, "n_types must be an integer"),
        ([["a"]], {"seed": -1}, "seed must be an integer of at least 0"),
    ],
)
def test_bad_input_is_refused(sentences, options, message):
    with pytest.raises(InfctxError, match=message):
        induce_classes(sentences, **options)
