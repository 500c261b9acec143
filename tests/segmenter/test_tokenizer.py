import copy
import pickle
from dataclasses import replace
from functools import cache

import pytest
import spacy
import srsly
from hypothesis import given, settings
from hypothesis import strategies as st
from spacy.tokenizer import Tokenizer
from spacy.tokens import Doc
from spacy.training import Example
from spacy.util import compile_infix_regex

from spacy_infctx.errors import ModelError
from spacy_infctx.pipeline.sentences import sentence_to_doc
from spacy_infctx.pipeline.tokenizer import fit_tokenizer
from spacy_infctx.treebank import Sentence
from spacy_infctx.treebank.sentence import Multiword

CONFIG = {"nlp": {"tokenizer": {"@tokenizers": "infctx.Tokenizer.v1"}}}
SPACED = ["Vi har t_ex äpplen|.", "De har bl_a päron|."]
ORDINAL = "Hun fejrede sin 40. fødselsdag i lørdags|."


def fitted(lang, sentences, **options):
    nlp = spacy.blank(lang)
    fit_tokenizer(nlp, sentences, **options)
    return nlp


def text_of(marked):
    return marked.replace("|", "").replace("_", " ")


def check(nlp, marked):
    doc = nlp.make_doc(text_of(marked))
    assert doc.text == text_of(marked)
    shown = "".join(token.text.replace(" ", "_") + (token.whitespace_ or "|") for token in doc)
    assert shown.removesuffix("|") == marked


@pytest.fixture(scope="module")
def pipeline(starter):
    return cache(lambda lang: fitted(lang, starter(lang)))


@pytest.mark.parametrize(
    ("lang", "marked"),
    [
        ("da", ORDINAL),
        ("da", "Han blev nummer 112|. Det var hans 213. løb|."),
        ("da", "Min datter er 7|. Hun går i skole|."),
        ("da", "Min datter er 7|."),
        ("da", "Se kap. 3|. Det er kort|."),
        ("da", "Min datter er|\n|7|. Hun køber|\n|1. Mel|\n|2. Smør"),
        ("da", "Hun er ph.d. og adm. direktør i firmaet|."),
        ("da", "Vi talte med H. C. Hansen (|tidl. formand|)|."),
        ("da", "Se www.vejle.dk|. Skriv til dr.dk|."),
        ("da", "Hun er cand.scient. og åbner data.csv|. Den er stor|."),
        ("sv", "Det skrev A. I. Berg|."),
        ("da", "Der kom en kold vind|. Den var hård|."),
        ("da", "Den koster 5 mio. kr.|."),
        ("da", "hun ryddede op i sit skur|. så gik hun|."),
        ("da", "Se www.example.dk|. Der står det|."),
        ("sv", "Tåget ställdes in pga. snö|, enl. uppgift|."),
        ("sv", "De bor på en ö|. Den är liten|."),
        ("sv", "Vi köpte mjöl|, ägg|, smör m.m. Sedan bakade vi en kaka|."),
        ("sv", "Han har tjugo kor|. Mjölken säljs på en ö|. Färjan går dit|."),
        ("sv", "Vi bor vid St. Eriksplan|, exkl. Gotland|."),
        ("da", "Jeg så Mia|. Peter så Jan|. Det var en ny art|. Se art. 6|."),
        ("da", "Min ordre (|sagsnr. DK-4471|) er væk|."),
        ("sv", "Hon ville ga\u030a|. Det fick hon|."),
    ],
)
def test_a_full_stop_belongs_to_its_word_or_not_by_context(pipeline, lang, marked):
    check(pipeline(lang), marked)


def test_a_treebank_overrules_the_rules_for_full_stops(treebank):
    rooms = treebank(*(f"See room {number}|. then go|." for number in range(20)))
    check(fitted("en", rooms), "See room 77|. then go|.")
    firms = treebank(*(f"They own {name} Inc|. and more|." for name in "ABCDEFGH"))
    check(fitted("en", firms), "We own Acme Inc|. and more|.")


def test_words_with_spaces(treebank):
    nlp = fitted("sv", treebank(*SPACED, "Det kostar 10_000 kronor|."))
    check(nlp, "T_ex säljer vi äpplen (|bl_a röda|) för 2_500_000 kronor år 1999 100 gånger|.")
    check(nlp, "Vi säljer päron m_m|.")
    check(fitted("sv", treebank("Det kostar 10 000 kronor|.")), "Vi har 2 500 kronor|.")


@pytest.mark.parametrize(
    ("lang", "seen", "unseen"),
    [
        ("en", "a well-known long-term one-off|.", "A far-off land|."),
        ("da", "en nord|-|syd og øst|-|vest eller op|-|ned|.", "En ind|-|ud tur|."),
        ("da", "en rød/hvid ind/ud for/bag|.", "En blå/gul hat|."),
        (
            "en",
            "non-fat non-stop non-toxic far|-|off one|-|off a|-|b x|-|y",
            "Non-zero long|-|term",
        ),
        ("xx", "l'|eau l'|air d'|or d'|art", "qu'|il"),
        ("sv", "'|Lars|' och '|Jonas|' och '|Mats|'", "'|Nils|'"),
        ("da", "nej|!! ja|!!! av|!!", "stop|!!!!"),
        ("da", "kl 7|pm 8|pm 9|pm", "kl 11|pm|."),
    ],
)
def test_patterns_carry_over_to_unseen_words(treebank, lang, seen, unseen):
    with pytest.raises(AssertionError):
        check(spacy.blank(lang), unseen)
    check(fitted(lang, treebank(seen, "a|.")), unseen)


def test_a_special_case_that_the_treebank_contradicts_is_replaced(treebank):
    check(fitted("en", treebank("Show your id now|.")), "My id is here|.")


def test_a_treebank_without_spacing(treebank):
    def unspaced(*texts):
        return [replace(sentence, spaces=None) for sentence in treebank(*texts)]

    kept = "`` A well-known , long-term , one-off plan '' , `` he 's '' said ."
    nlp = fitted("en", unspaced(kept))
    check(nlp, "`` The far-off plan '' is n't Acme Corp. 's .")
    check(nlp, "The far-off plan is|n't 'new'|.".replace("'new'", "'|new|'"))
    split = "a well - known , long - term , one - off , far - out plan - b or c - d"
    check(fitted("en", unspaced(split, "an e-mail , a co-op , a re-run")), "A far|-|off plan|.")


def test_a_multiword_token_is_cut_only_where_its_words_spell_it():
    words = ["Vamos", "a", "el", "mar", "a", "ver", "lo", "."]
    multiwords = [Multiword(1, 3, "al"), Multiword(5, 7, "verlo")]
    spaces = [place != 6 for place in range(8)]
    sentence = Sentence(words, ["X"] * 8, spaces=spaces, multiwords=multiwords)
    check(fitted("es", [sentence] * 2), "Voy al cine a ver|lo|.")


def test_invisible_characters_stay_in_the_token_that_they_touch(pipeline):
    check(pipeline("da"), "\ufeffHun kom bl.\xada. hjem|.\u200b \u200eHan \u200b gik|.")


PIECES = st.sampled_from([*" .\n()\"'-,", ". ", "kr", "7", "40", " 000", "Hun", "og", "bl.a", "H"])


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.lists(PIECES | st.text(max_size=2), max_size=14), st.data())
def test_the_text_never_changes_and_invisible_characters_move_no_cut(pipeline, pieces, data):
    tokenizer = pipeline("da").tokenizer
    tokenizer.groups_digits, text = True, "".join(pieces)
    try:
        doc = tokenizer(text)
        assert doc.text == text
        assert all(text[token.idx :].startswith(token.text) for token in doc)
        at = data.draw(st.integers(0, len(text)))
        marked = tokenizer(text[:at] + "\u200b" + text[at:])
        assert marked.text == text[:at] + "\u200b" + text[at:]
        if text.isascii() and text[max(at - 1, 0) : at + 1].strip():
            assert [t.text.replace("\u200b", "") for t in marked] == [t.text for t in doc]
    finally:
        tokenizer.groups_digits = False


def test_norms_and_open_boundaries_survive_a_new_cut(pipeline):
    doc = pipeline("da").make_doc("Den 40. dag i jan. kom han")
    assert [token.norm_ for token in doc][:5] == ["den", "40.", "dag", "i", "januar"]
    assert not doc.has_annotation("SENT_START")


def test_it_is_saved_pickled_and_copied(pipeline, tmp_path):
    nlp = pipeline("da")
    nlp.to_disk(tmp_path)
    from_bytes = spacy.blank("da", config=CONFIG).from_bytes(nlp.to_bytes())
    for other in (spacy.load(tmp_path), from_bytes, pickle.loads(pickle.dumps(nlp))):
        check(other, ORDINAL)
        assert other.tokenizer.to_bytes(exclude=["vocab"]) == (tmp_path / "tokenizer").read_bytes()
    assert len(copy.deepcopy(nlp.tokenizer)(text_of(ORDINAL))) == 8
    assert [len(doc) for doc in nlp.pipe([text_of(ORDINAL)] * 2, n_process=2)] == [8, 8]
    plain = Tokenizer(nlp.vocab).from_disk(tmp_path / "tokenizer")
    assert [token.text for token in plain("Bl.a. her.")] == ["Bl.a.", "her", "."]


@pytest.mark.parametrize(("state", "cause"), [({"format": 99}, "newer"), ({}, "damaged")])
def test_a_tokenizer_that_cannot_be_read_says_why(state, cause):
    with pytest.raises(ModelError, match=cause):
        spacy.blank("xx", config=CONFIG).tokenizer.from_bytes(
            srsly.msgpack_dumps({"infctx": state})
        )


def test_a_users_settings_hold_before_and_after_fitting(starter):
    nlp = spacy.blank("da")
    nlp.tokenizer.add_special_case("gimig", [{"ORTH": "gi"}, {"ORTH": "mig"}])
    fit_tokenizer(nlp, starter("da"))
    nlp.tokenizer.add_special_case("Xyz.", [{"ORTH": "Xyz."}])
    nlp.tokenizer.add_special_case("7.", [{"ORTH": "7."}])
    nlp.tokenizer.infix_finditer = compile_infix_regex(["(?<=[a-z])(?=[A-Z])"]).finditer
    nlp.tokenizer.rules = {k: v for k, v in nlp.tokenizer.rules.items() if k != "kr."}
    check(nlp, "Så gi|mig camel|Case og Xyz. Hun er 7. Han er 8|.")


def test_initialize_fits_it_and_no_data_leaves_it(treebank):
    nlp = spacy.blank("sv", config=CONFIG)
    check(nlp, "Vi har t ex 40|. äpplen|.")
    docs = [sentence_to_doc(nlp.vocab, sentence) for sentence in treebank(*SPACED)]
    nlp.initialize(lambda: [Example(nlp.make_doc(doc.text), doc) for doc in docs])
    fitted_bytes = nlp.tokenizer.to_bytes(exclude=["vocab"])
    nlp.initialize()
    assert nlp.tokenizer.to_bytes(exclude=["vocab"]) == fitted_bytes
    check(nlp, "Vi har t_ex 40. äpplen|.")


def test_adding_an_entity_recognizer_leaves_it_fitted_as_it_was(treebank):
    nlp = fitted("sv", treebank(*SPACED))
    before = nlp.tokenizer.to_bytes(exclude=["vocab"])
    nlp.add_pipe("ner")
    docs = [Doc(nlp.vocab, ["Eva", "har", "t", "ex", "."], ents=["B-PER", *"OOOO"])] * 5
    with nlp.select_pipes(enable="ner"):
        nlp.initialize(lambda: [Example(nlp.make_doc(doc.text), doc) for doc in docs])
    assert nlp.tokenizer.to_bytes(exclude=["vocab"]) == before


def test_it_builds_on_a_bases_tokenizer(treebank, tmp_path):
    fitted("sv", treebank(SPACED[0], "Fråga Prf. Berg|.", "Fråga Prf. Lind|.")).to_disk(tmp_path)
    nlp = fitted("sv", treebank(SPACED[1]), base=tmp_path)
    check(nlp, "Vi har t_ex och bl_a hos Prf. Ek|.")
    (tmp_path / "tokenizer").write_bytes(b"\x85broken")
    with pytest.raises(ModelError, match="Cannot read the tokenizer"):
        fitted("sv", treebank(SPACED[1]), base=tmp_path)


def test_a_language_with_a_segmenter_of_its_own_keeps_it(treebank):
    for nlp in (fitted("zh", treebank("我|来|了")), spacy.blank("zh", config=CONFIG)):
        assert [token.text for token in nlp("我来了")] == ["我", "来", "了"]


@pytest.mark.parametrize(
    "first_use",
    [
        lambda tokenizer: tokenizer,
        lambda tokenizer: pickle.loads(pickle.dumps(tokenizer)),
        lambda tokenizer: spacy.blank("xx").tokenizer.from_bytes(tokenizer.to_bytes()),
        lambda tokenizer: setattr(tokenizer, "url_match", None) or tokenizer,
        lambda tokenizer: tokenizer.add_special_case("zz", [{"ORTH": "zz"}]) or tokenizer,
    ],
)
def test_a_new_tokenizer_has_its_languages_rules_however_it_is_first_used(first_use):
    nlp = spacy.blank("en", config={"nlp": {"tokenizer": {"@tokenizers": "infctx.Tokenizer.v1"}}})
    words = [token.text for token in first_use(nlp.tokenizer)("(I can't, Mr. Well-Known.)")]
    assert words == ["(", "I", "ca", "n't", ",", "Mr.", "Well", "-", "Known", ".", ")"]


@pytest.mark.parametrize("lang", ["da", "sv"])
def test_a_pattern_that_ends_in_an_abbreviation_matches_in_a_sentence(pipeline, lang):
    nlp = pipeline(lang)
    rules = spacy.blank(lang).tokenizer.rules
    patterns = [text for text, rule in rules.items() if len(rule) == 1 and text[0].isalpha()]
    missed = []
    for pattern in ["Apple Inc.", "Acme Ltd.", *(text for text in patterns if text.endswith("."))]:
        alone = [token.text for token in nlp.make_doc(pattern)]
        inside = [token.text for token in nlp.make_doc(f"Vi så {pattern} med dem.")]
        missed += [pattern] * (inside[2:-3] != alone)
    assert missed == []
    assert {nlp.make_doc(text)[-1].text for text in ("Tak.", "Den er min.", "Hej Kim.")} == {"."}


def test_training_another_component_leaves_a_fitted_tokenizer(starter):
    nlp = fitted("da", starter("da"))
    before = nlp.tokenizer.to_bytes(exclude=["vocab"])
    nlp.add_pipe("ner")
    texts = ["Ole bor her", "Ib bor der"]
    docs = [
        Example.from_dict(nlp.make_doc(x), {"entities": [(0, x.index(" "), "PER")]}) for x in texts
    ]
    nlp.initialize(lambda: docs)
    assert nlp.tokenizer.to_bytes(exclude=["vocab"]) == before


@pytest.mark.parametrize(
    "start, unit", [("nej", "!?"), ("", "😀"), ("", ":)"), ("(", "a)"), ("", "US$")]
)
def test_a_run_with_no_spaces_takes_linear_work(pipeline, start, unit):
    tokenizer, seen = copy.deepcopy(pipeline("da").tokenizer), []
    search = tokenizer.suffix_search
    tokenizer.suffix_search = lambda text: seen.append(len(text)) or search(text)
    seen.clear()
    text = start + unit * 3000
    assert tokenizer(text).text == text
    assert sum(seen) < 60 * len(text)


def test_long_ordinary_runs_are_cut_as_spacy_cuts_them(pipeline):
    tokenizer = pipeline("da").tokenizer
    for text in (
        f"(https://example.org/{'a/b?c=d&' * 40}e)",
        f"nej{'!?' * 40}",
        "x" * 5000,
        "-" * 80,
    ):
        assert [t.text for t in tokenizer(text)] == [
            t.text for t in Tokenizer.__call__(tokenizer, text)
        ]
