import pytest
import spacy
from hypothesis import given, settings
from hypothesis import strategies as st

from spacy_infctx.cli.train.fitting import choose_components, fit_pipeline
from spacy_infctx.lexicon.markup import ROLES
from spacy_infctx.pipeline.tokenizer import fit_tokenizer


@pytest.fixture(scope="module")
def nlp(starters):
    nlp = spacy.blank("da")
    choose_components(nlp, "parse", starters["da", "train"], {})
    fit_pipeline(nlp, starters["da", "train"], examples="none")
    return nlp


@pytest.mark.parametrize(
    "marked",
    [
        "Læs [|vores guide|]|(|https://example.org/a_(b)|)|.",
        "![|logo|]|(|img/a.png|)",
        'Se <a_href="x_y">|her|</a>|.|<br>',
        "Det er **|ikke|** `|sandt|`|.",
        "Bygget af munke|.|[3] Og andre|.|¹²",
        "Se https://example.org/a[1]/b",
        "Åbnet i 2019|.|Ejeren er glad|.",
        "Hun bor i USA|.|Han bor her|.",
        "Hent Budget2019.Xlsx nu",
        "Hun er cand.it. fra ITU|.",
        "Oplys ordrenr. 4471 nu|.",
        "Skrevet 25. December 2010",
        "Skrevet 25. December|\n|2010",
        "Vi har behand-\nlet den|.",
        "Hun kom i 2019|,|og han vejer 3,5 kilo|.",
        "›|Kom nu|.|‹ Hun k&oslash;ber B&#248;ger &amp; mere|.",
        "Hun så ‘|Druk|’ hos Mads’ mor|.",
        "’|Det er Mads’ bil|’|, sagde hun|.",
        "Det er EU&#39;s sag|.",
    ],
)
def test_tokens(nlp, marked):
    text = marked.replace("|", "").replace('a_href="x_y"', 'a href="x y"')
    shown = "".join(t.text.replace(" ", "_") + (t.whitespace_ or "|") for t in nlp.make_doc(text))
    assert shown == marked + "|"


PIECES = ["<b>", "</b>", "<p>", "[", "](x)", "[1]", "*", "ab", "Cd", "-\n", "\n", " ", ".", "\xad"]
FOLDED = ["&amp;", "&ouml;", "’", "´", "'", "›"]


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([*PIECES, "\t", "# ", "10", *FOLDED]), max_size=12).map("".join))
def test_the_text_never_changes(nlp, text):
    doc = nlp(text)
    assert doc.text == text
    assert all(token.is_space or token.text == token.text.strip() for token in doc)
    assert all(sum(t.dep_ == "ROOT" for t in sentence) == 1 for sentence in doc.sents)


@pytest.mark.parametrize(
    "marked",
    [
        "Kirken er gammel.[3] |Tårnet er nyt.",
        "<p>Vi har lukket</p>\n|<p>Kom igen.</p>",
        "Det er sandt. |**Læs** det.",
        "Hej Karin\n|Tak for din mail\n|Mvh\n|Ole",
        "Fri fragt\n|30 dages returret",
        "mælk\n|æg",
        "Vi rejser på fredag og kommer hjem\nigen på søndag.",
        "Mødet blev holdt på rådhuset og blev som sædvanlig ledet af formand\nMaria Lund i går.",
        "Lægen Amir Haddad advarer mod smitten.",
        "Han talte længe med\nPeter om sagen.",
        "Hej Jonas\n|Tak for din besked.",
        "Hej Jonas\n|Han talte længe med\nPeter om sagen.",
        "Udstillingen åbner for alle lørdag 12.\nfebruar på det gamle bibliotek.",
        "Sagen blev efter en lang debat behand-\nlet i udvalget, som sendte den til\nAarhus i går.",
        "Hun så op. |›Kom nu.‹ |Han kom.",
        "Hun rejste ifm. Folkemødet på Bornholm.",
        "Brevet fra dr. Berg kom til St. Heddinge.",
        "Det viser Holm et al. (2019) i art. 6 og fig. 2.",
        "Jeg talte med Mia. |Hun kommer senere.",
        "Pakken er til Jan. |Han henter den.",
        "Vi har en plan B. |Derfor venter vi.",
    ],
)
def test_sentences(nlp, marked):
    assert "|".join(one.text_with_ws for one in nlp(marked.replace("|", "")).sents) == marked


def test_markup_and_divided_words_disturb_nothing(nlp):
    def analysis(text):
        words = [t for t in nlp(text) if not t.norm_.startswith("<")]
        return [(t.lemma_, t.tag_, t._.tag_prob, t.dep_, t.head.lemma_) for t in words]

    plain = analysis("Børnene leger i den store have.")
    assert analysis("<p>Børnene <b>leger</b> i [den store](https://a.org) have.[2]</p>") == plain
    assert analysis("Bør-\nnene le-\nger i den store have.") == plain
    assert {nlp("Det er <b>godt</b>.")[at].pos_ for at in (2, 4)} == {"PUNCT"}


@pytest.mark.parametrize("mark", "’´‘ʼ")
def test_any_apostrophe_reads_as_the_straight_one(nlp, mark):
    def analysis(text):
        return [(t.idx, t.lemma_, t.tag_, t._.tag_prob, t.head.i) for t in nlp(text)]

    text = "EU's chef så Mads' tv'er, og de ka' li' B.T.'s avis."
    assert [token.text for token in nlp(text)][:5] == ["EU's", "chef", "så", "Mads'", "tv'er"]
    assert analysis(text.replace("'", mark)) == analysis(text)


def test_a_letter_entity_reads_as_its_letter(nlp):
    def analysis(text):
        return [(t.lemma_, t.tag_, t.is_sent_start, t.head.i) for t in nlp(text)]

    typed = "B&oslash;rnene l&aelig;ser. &#197;rets bog er bl&aring;."
    assert analysis(typed) == analysis("Børnene læser. Årets bog er blå.")


@pytest.mark.parametrize(
    "text, markup",
    [
        ("Når n<m og k=3, stopper vi.\n> Er du enig?", [">"]),
        ("Hvis a<b og c=3 er d>e sandt.", []),
        ('Se <a\n\nhref="x">her', []),
        ("Se <!-- en\r\n\r\nnote --> og [to\n\nord](x)", []),
        (
            "Se <img src=a.png> <input type='x' checked />",
            ["<img src=a.png>", "<input type='x' checked />"],
        ),
        ('<a\n  href="x">Se</a>', ['<a\n  href="x">', "</a>"]),
    ],
)
def test_only_what_looks_like_markup_is_markup(nlp, text, markup):
    assert [token.text for token in nlp(text) if token.norm_ in ROLES] == markup


def test_a_special_case_holds_with_any_apostrophe(starters):
    nlp = spacy.blank("da")
    fit_tokenizer(nlp, starters["da", "train"])
    nlp.tokenizer.add_special_case("har’u", [{"ORTH": "har"}, {"ORTH": "’u"}])
    assert [token.text for token in nlp("har’u har'u")] == ["har", "’u", "har", "'u"]


def test_a_hyphen_before_a_conjunction_divides_no_word(nlp):
    assert "og" in [token.text for token in nlp("Vi sælger køkken-\nog badmøbler.")]


def test_a_word_list_tells_an_abbreviation_from_a_last_word(starters, tmp_path):
    (words := tmp_path / "words.tsv").write_text("hue\thue\nhuen\thue\nhuer\thue\n", "utf-8")
    nlp = spacy.blank("da")
    fit_tokenizer(nlp, starters["da", "train"], lexicon=words)
    assert [nlp(f"Han så en {stem}. 12 kom")[3].text for stem in ("hue", "lok")] == ["hue", "lok."]


def test_a_change_in_the_depth_of_quoting_begins_a_sentence(nlp):
    lines = ["Jonas skrev:\n", "> Vi har talt længe med\n> ham om sagen\n", ">> hvad sagde han"]
    assert [sentence.text for sentence in nlp("".join(lines)).sents] == lines
