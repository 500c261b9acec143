"""Our CoNLL 2018 measures against those of UD's official scorer."""

import io
import random
from dataclasses import replace
from importlib.resources import files

import pytest
import spacy
from udtools import udeval

from spacy_infctx.cli.conll18 import conll18_scores
from spacy_infctx.cli.references import running_text
from spacy_infctx.cli.scoring import score
from spacy_infctx.pipeline.sentences import doc_to_sentences
from spacy_infctx.treebank import Sentence, read_treebank
from spacy_infctx.treebank.sentence import Multiword

NAMES = [
    "Tokens",
    "Sentences",
    "Words",
    "UPOS",
    "XPOS",
    "UFeats",
    "AllTags",
    "Lemmas",
    "UAS",
    "LAS",
]


def official(gold, predicted):
    def load(sentences):
        lines = []
        for one in sentences:
            blank, ranges = [""] * len(one.words), {each.start: each for each in one.multiwords}
            heads = one.heads or range(len(blank))
            columns = (one.lemmas, one.pos, one.xpos, one.morphs, list(map(str, heads)), one.deps)
            for at, row in enumerate(zip(one.words, *(x or blank for x in columns), strict=True)):
                if at in ranges:
                    lines.append(f"{at + 1}-{ranges[at].end}\t{ranges[at].form}" + "\t_" * 8)
                lines.append("\t".join([str(at + 1), *(cell or "_" for cell in row), "_", "_"]))
            lines.append("")
        return udeval.load_conllu(io.StringIO("\n".join(lines) + "\n"), "test", {})

    scores = udeval.evaluate(load(gold), load(predicted))
    return {name.lower(): scores[name].f1 for name in NAMES}


def pieces(rng, items, chance):
    cuts = [at for at in range(1, len(items)) if rng.random() < chance]
    return [items[start:end] for start, end in zip([0, *cuts], [*cuts, None], strict=True)]


def random_analysis(rng, text, *, multiwords):
    sentences = []
    for tokens in pieces(rng, pieces(rng, text, 0.7), 0.25):
        words, ranges = [], []
        for token in tokens:
            if multiwords and rng.random() < 0.3:
                parts = rng.choices(["a", "b", "A", "ab"], k=rng.randint(2, 3))
                ranges.append(Multiword(len(words), len(words) + len(parts), token))
                words += parts
            else:
                words.append(" ".join(token) if rng.random() < 0.1 else token)

        def column(*values, size=len(words)):  # noqa: B008
            return rng.choices(values, k=size)

        xpos = column("n", "v")
        heads = [rng.randint(max(at - 1, 1), at) if at else 0 for at in range(len(words))]
        deps = ["root", *column("obj", "obl", "obl:arg", "punct")[1:]]
        sentence = Sentence(words, xpos, column("NOUN", "VERB"), heads=heads, deps=deps, xpos=xpos)
        sentence.morphs = column("", "Case=Nom", "Case=Nom|Style=Arch", "Case=Gen")
        sentences.append(replace(sentence, lemmas=column("x", "y", ""), multiwords=ranges))
    return sentences


@pytest.mark.parametrize("multiwords", [False, True])
def test_random_analyses_score_as_in_the_official_scorer(multiwords):
    rng = random.Random(0)
    for _ in range(150):
        text = "".join(rng.choices("ab", k=30))
        gold = random_analysis(rng, text, multiwords=multiwords)
        predicted = random_analysis(rng, text, multiwords=False)
        assert conll18_scores(gold, predicted) == pytest.approx(official(gold, predicted))


def test_running_text_has_a_blank_line_at_each_paragraph():
    first = Sentence(["Hej", "!"], ["", ""], spaces=[False, False], new_paragraph=True)
    second = Sentence(["de", "le", "vin"], [""] * 3, multiwords=[Multiword(0, 2, "du")])
    assert running_text([first, second, first]) == "Hej! du vin\n\nHej!"


@pytest.mark.parametrize("mode", ["--raw", "--running-text"])
def test_the_command_scores_text_as_the_official_scorer_does(infctx, parser, tmp_path, mode):
    """With two multiword tokens, of which the words of one do not spell it."""
    rows = [
        ("1", "Vi", "vi", "PRON", "2", "nsubj"),
        ("2", "går", "gå", "VERB", "0", "root"),
        ("3-4", "tilen", "_", "_", "_", "_"),
        ("3", "til", "til", "ADP", "5", "case"),
        ("4", "den", "den", "DET", "5", "det"),
        ("5-6", "by.", "_", "_", "_", "_"),
        ("5", "by", "by", "NOUN", "2", "obl"),
        ("6", ".", ".", "PUNCT", "2", "punct"),
    ]
    extra = "".join("\t".join([*row[:4], "_", "_", *row[4:], "_", "_"]) + "\n" for row in rows)
    dev = (files("spacy_infctx.starter") / "da" / "dev.conllu").read_text("utf-8")
    (file := tmp_path / "gold.conllu").write_text(f"{dev}# newpar\n{extra}\n", "utf-8")
    scores, gold, nlp = infctx.scores(parser, file, mode), read_treebank(file), spacy.load(parser)
    texts = [one.text for one in gold] if mode == "--raw" else [running_text(gold)]
    expected = official(gold, [one for doc in nlp.pipe(texts) for one in doc_to_sentences(doc)])
    assert scores["conll18"].keys() >= {"tokens", "sentences", "words", "upos"}
    assert scores["conll18"] == pytest.approx({key: expected[key] for key in scores["conll18"]})
    assert scores["sents_f"] == pytest.approx(expected["sentences"])
    assert expected["words"] < 1
    assert 0.3 < scores["tree_f"] < 1
    assert "CoNLL 2018 F1" in " ".join(infctx("evaluate", parser, file, mode).stdout.split())


def test_every_column_is_scored_in_every_mode(infctx, parser, dev_file):
    keys = ["sents_f", "morph_acc", "lemma_acc", "dep_uas", "dep_las"]
    for mode in ([], ["--raw"], ["--running-text"]):
        scores = infctx.scores(parser, dev_file, *mode)
        assert all(0.4 < scores[key] <= 1 for key in keys)
        assert scores["conll18"]["las"] == pytest.approx(scores["conll_las"], abs=0.02)
    tables = " ".join(infctx("evaluate", parser, dev_file, *mode).stdout.split())
    assert f"LAS without punctuation {100 * scores['dep_las']:.2f}" in tables
    assert f"LAS {100 * scores['conll18']['las']:.2f}" in tables


@pytest.mark.parametrize(
    ("factory", "key"), [("infctx_senter", "sents_f"), ("infctx_lemmatizer", "lemma_acc")]
)
def test_a_pipeline_with_no_tagger_is_scored(infctx, dev_file, tmp_path, factory, key):
    nlp = spacy.blank("da")
    nlp.add_pipe(factory).fit(read_treebank(dev_file))
    nlp.to_disk(tmp_path)
    for mode in ([], ["--raw"], ["--running-text"]):
        assert infctx.scores(tmp_path, dev_file, *mode)[key] > 0.9
    assert "unknown" not in infctx("evaluate", tmp_path, dev_file).stdout
    assert "not both" in infctx.error("evaluate", tmp_path, dev_file, "--raw", "--running-text")


@pytest.mark.parametrize("mode", [{"raw": True}, {"running_text": True}])
def test_a_blank_line_does_not_count_against_the_tokenizer(mode):
    right = Sentence(["Hej", "!"], ["", ""], spaces=[False, True], new_paragraph=True)
    split = Sentence(["i", "dag"], ["", ""], spaces=[False, True], new_paragraph=True)
    scores = score(spacy.blank("da"), [right, split, right], **mode)
    assert (scores["token_p"], scores["token_r"]) == pytest.approx((4 / 5, 4 / 6))
