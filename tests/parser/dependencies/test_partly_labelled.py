"""What the parser learns where a column is missing: heads in a sentence, a lemma for a word."""

from dataclasses import replace

import numpy as np
import pytest
import spacy

from spacy_infctx.errors import TreebankError
from spacy_infctx.parser.dependencies import train
from spacy_infctx.parser.dependencies.tokens import LEMMA, WORD
from spacy_infctx.pipeline.corpus import load_sentences
from spacy_infctx.settings import Training
from spacy_infctx.treebank import Sentence, read_treebank
from spacy_infctx.treebank.formats.write import format_conllu

# The first word's tag depends on the next word, which only the layer can see.
HEADLESS = [Sentence(["a", word], [tag, "E"]) for tag, word in [("X", "c"), ("Y", "d")] * 40]


@pytest.mark.parametrize("dependencies", [True, False])
def test_the_taggers_layer_learns_from_sentences_with_no_heads(danish, dependencies):
    nlp = spacy.blank("xx")
    config = {"dependencies": dependencies, "max_context": 1}
    parsed = [
        *danish["train"][:20],
        Sentence(["a", "b"], ["Y", "E"], heads=[0, 1], deps=["root", "x"]),
    ]
    parsed.append(replace(parsed[-1], tags=["X", "E"]))
    with pytest.warns(UserWarning, match="80 of the 102 .* Only their tags are learned"):
        nlp.add_pipe("infctx_parser", config=config).fit(parsed + HEADLESS)
    assert [nlp(f"a {word}")[0].tag_ for word in "cd"] == ["X", "Y"]


def test_a_file_for_a_parser_needs_heads_in_some_sentence(danish, tmp_path):
    path = tmp_path / "mixed.conllu"
    path.write_text("".join(map(format_conllu, [HEADLESS[0], danish["train"][0]])), "utf-8")
    assert [one.tree is None for one in load_sentences(path, trees=True)] == [True, False]
    with pytest.raises(TreebankError, match="line 1: this sentence has neither"):
        read_treebank(path, trees=True)
    path.write_text(format_conllu(HEADLESS[0]), "utf-8")
    with pytest.raises(TreebankError, match="line 1: this sentence has neither"):
        load_sentences(path, trees=True)


def test_training_meets_words_with_no_known_lemma(monkeypatch):
    def sentence(word):
        return Sentence(
            ["ser", word], ["V", "N"], heads=[0, 1], deps=["root", "obj"], lemmas=["se", word[:-2]]
        )

    seen, trainer = [], train.SyntaxTrainer
    monkeypatch.setattr(
        train, "SyntaxTrainer", lambda tokens, *rest: seen.append(tokens) or trainer(tokens, *rest)
    )
    words = [f"hus{letter}et" for letter in "abcdefghijklmnopqrst"]
    parser = train.train_dependencies(list(map(sentence, words)), Training(dependencies=True))
    rows = seen[0].table[seen[0].rows()]
    assert np.array_equal(rows[:, LEMMA] == rows[:, WORD], [False, True] * len(words))
    assert len(parser.words.inflected) == len(words) + 1, "while the finished model knows them all"
