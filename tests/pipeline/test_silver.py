"""Learning from model-labelled sentences beside a treebank."""

from dataclasses import replace

import pytest
import spacy

from spacy_infctx import InfctxError
from spacy_infctx.lexicon.spelling import spell
from spacy_infctx.linear.calibration import Calibration
from spacy_infctx.parser.dependencies import train_layer
from spacy_infctx.pipeline.corpus import load_sentences
from spacy_infctx.pipeline.sentences import doc_to_sentences, sentence_to_doc
from spacy_infctx.pipeline.tokenizer import fit_tokenizer
from spacy_infctx.segmenter.word_stats import ALWAYS_LOWER, CASE, NAME
from spacy_infctx.treebank import Sentence, format_conllu
from spacy_infctx.treebank.sentence import Origin
from spacy_infctx.treebank.silver import SILVER_WEIGHT, Silver, reconcile


@pytest.fixture
def write(tmp_path):
    def write_silver(sentences):
        (path := tmp_path / "labelled.conllu").write_text(
            "".join(map(format_conllu, sentences)), "utf-8"
        )
        return path

    return write_silver


def fitted(factory, gold, silver=None, **config):
    nlp = spacy.blank("xx")
    nlp.add_pipe(factory, config=config).fit(gold, silver=silver)
    return nlp


def accuracy(nlp, sentences, column):
    docs = (sentence_to_doc(nlp.vocab, Sentence(s.words, [""] * len(s.words))) for s in sentences)
    found = [
        value
        for doc in nlp.pipe(docs)
        for s in doc_to_sentences(doc)
        for value in getattr(s, column)
    ]
    gold = [value for s in sentences for value in getattr(s, column)]
    return sum(a == b for a, b in zip(found, gold, strict=True)) / len(gold)


def tagged(text, **columns):
    words, tags = map(list, zip(*(token.split("/") for token in text.split()), strict=True))
    return Sentence(words, tags, list(tags), **columns)


@pytest.mark.parametrize("block", [10**6, 700], ids=["one block", "several"])
def test_silver_teaches_tags_and_arcs(sentences, starter, write, monkeypatch, block):
    monkeypatch.setattr(train_layer, "_BLOCK", block)
    gold, dev = sentences[:40], load_sentences(starter / "dev.conllu")
    alone = fitted("infctx_parser", gold, dependencies=True)
    taught = fitted("infctx_parser", gold, write(sentences[40:]), dependencies=True)
    for column in "tags", "heads":
        assert accuracy(taught, dev, column) > accuracy(alone, dev, column) + 0.04


def test_silver_teaches_a_parser_of_phrases_through_initialize(sentences, write, tmp_path):
    (gold := tmp_path / "gold.conllu").write_text(
        "".join(map(format_conllu, sentences[:40])), "utf-8"
    )
    nlp = spacy.blank("xx")
    parser = nlp.add_pipe("infctx_parser")
    settings = {"corpus": str(gold), "silver": str(write(sentences[40:]))}
    nlp.config["initialize"]["components"]["infctx_parser"] = settings
    nlp.initialize()
    assert (
        parser.model.pcfg.counts.sum()
        > 1.5 * fitted("infctx_parser", sentences[:40]).pipeline[0][1].model.pcfg.counts.sum()
    )


def test_gold_wins_on_a_word_that_it_knows_well(sentences, write):
    def spoiled(one):
        is_hit = [word == "og" for word in one.words]

        def change(column, value):
            return [value if hit else old for hit, old in zip(is_hit, column, strict=True)]

        return replace(
            one,
            tags=change(one.tags, "ADV"),
            pos=change(one.pos, "ADV"),
            deps=change(one.deps, "advmod"),
        )

    silver = write([spoiled(one) for one in sentences if "og" in one.words] * 30)
    word = fitted("infctx_parser", sentences, silver, dependencies=True)(
        "Hun købte æbler og pærer."
    )[3]
    assert (word.tag_, word.dep_) == ("CCONJ", "cc")


def test_silver_may_give_a_rare_word_another_label():
    gold = [tagged("se/VERB får/NOUN")] * 2 + [tagged("se/VERB os/PRON")] * 30
    silver = [tagged("os/NOUN får/VERB")] * 50
    [first, *_] = reconcile(Silver("it", silver), gold)
    assert (first.tags, first.pos) == (["PRON", "VERB"],) * 2
    assert first.origin == Origin.SILVER and first.weight == SILVER_WEIGHT
    assert silver[0].tags == ["NOUN", "VERB"], "the sentences that were given are not changed"


@pytest.mark.parametrize(
    ("gold_nouns", "silver_nouns", "is_kept"),
    [(0, 5, True), (0, 30, False), (2, 30, True), (2, 80, False)],
)
def test_gold_rules_out_only_what_it_would_have_shown(gold_nouns, silver_nouns, is_kept):
    def corpus(size, n_nouns):
        return [tagged("får/NOUN")] * n_nouns + [tagged("får/VERB")] * (size - n_nouns)

    found = reconcile(
        Silver("it", corpus(100, silver_nouns)), [*corpus(40, gold_nouns), tagged("hus/NOUN")]
    )
    assert sum(one.tags == ["NOUN"] for one in found) == silver_nouns * is_kept


def test_labels_and_lemmas_come_from_gold():
    gold = [
        tagged("huse/NOUN", morphs=["Gender=Neut|Number=Plur"]),
        tagged("hus/NOUN", morphs=["Number=Sing"]),
    ]
    silver = [tagged("æbler/NOUN", morphs=["Number=Plur"], lemmas=["pære"])] * 9 + [
        tagged("av/INTJ")
    ]
    found = reconcile(Silver("it", silver), gold)
    assert [(one.morphs, one.lemmas) for one in found] == [(["Gender=Neut|Number=Plur"], None)] * 9


def test_the_tags_are_taken_from_the_column_that_the_treebank_uses():
    silver = [Sentence(["hus"], ["NN"], ["NOUN"])]
    assert reconcile(Silver("it", silver), [tagged("bil/NOUN")])[0].tags == ["NOUN"]
    assert reconcile(Silver("it", silver), [Sentence(["bil"], ["NN"])])[0].pos is None


@pytest.mark.parametrize(
    "factory", ["infctx_senter", "infctx_tagger", "infctx_parser", "infctx_lemmatizer"]
)
def test_silver_in_another_tag_set_is_refused_by_name(sentences, write, factory):
    silver = write(
        [
            replace(one, tags=[t.lower() + "x" for t in one.tags], pos=None, tree=None)
            for one in sentences
        ]
    )
    with pytest.raises(InfctxError, match=r"labelled.conllu uses another set of tags.*nounx"):
        fitted(factory, sentences[:20], silver)


def test_other_relations_are_refused_by_a_parser_alone(sentences, write):
    silver = write(
        [replace(one, deps=[dep.upper() for dep in one.deps]) for one in sentences[20:60]]
    )
    with pytest.raises(InfctxError, match=r"another set of relations.*PUNCT"):
        fitted("infctx_parser", sentences[:20], silver, dependencies=True)
    assert fitted("infctx_tagger", sentences[:20], silver)("Hun sover.")[0].tag_ == "PRON"


def test_calibration_comes_from_gold(sentences, write, monkeypatch):
    outcomes, fit = [], Calibration.fit
    monkeypatch.setattr(Calibration, "fit", lambda *data: outcomes.extend(data[2]) or fit(*data))
    fitted("infctx_tagger", sentences[:30], write(sentences[30:]))
    assert len(outcomes) == sum(len(one.words) for one in sentences[:30])


def test_the_text_shows_which_lemma_occurs(write):
    stems = [a + b + c for a in "bdfgklm" for b in "aiou" for c in ("lk", "rt", "mp", "ns", "sk")]
    lemmas = [stem + "e" * (at * 7 % 11 < 5) for at, stem in enumerate(stems)]

    def noun(form, lemma, morph):
        return Sentence(["se", form], ["VERB", "NOUN"], morphs=["", morph], lemmas=["se", lemma])

    definite = [
        noun(f"{stem}en", lemma, "Definite=Def") for stem, lemma in zip(stems, lemmas, strict=True)
    ]
    gold = [*definite[:100], noun("hus", "hus", "Definite=Ind")]
    silver = write([noun(lemma, "", "Definite=Ind") for lemma in lemmas])

    def share_right(nlp):
        docs = (sentence_to_doc(nlp.vocab, replace(one, lemmas=None)) for one in definite[100:])
        return (
            sum(
                doc[1].lemma_ == lemma
                for doc, lemma in zip(nlp.pipe(docs), lemmas[100:], strict=True)
            )
            / 40
        )

    assert share_right(fitted("infctx_lemmatizer", gold, silver)) == 1
    assert share_right(fitted("infctx_lemmatizer", gold)) < 0.8


def test_the_text_shows_which_words_are_abbreviations(sentences, write):
    text = [tagged(f"Se/VERB {word}/NOUN ./PUNCT 4/NUM nu/ADV") for word in ["afsn"] * 3 + ["kort"]]
    text += [tagged("Se/VERB kort/NOUN")] * 9
    cut = []
    for silver in None, write(text):
        fit_tokenizer(nlp := spacy.blank("xx"), sentences, silver=silver)
        cut.append([token.text for token in nlp("Læs Afsn. B og kort. 4 er bedst")])
    assert "Afsn." not in cut[0]
    assert cut[1] == ["Læs", "Afsn.", "B", "og", "kort", ".", "4", "er", "bedst"]


def test_the_text_shows_which_words_are_names(sentences, write):
    silver = write([tagged("Vi/PRON så/VERB Blorp/PROPN og/CCONJ zonk/NOUN ./PUNCT")] * 30)
    keys, values = (
        fitted("infctx_senter", sentences, silver).pipeline[0][1].model.stats.words.items()
    )
    found = values[keys.searchsorted(spell(["Blorp", "Zonk"]).key)] & CASE
    assert found.tolist() == [NAME, ALWAYS_LOWER]
