import csv
import io
from pathlib import Path

import pytest

from spacy_infctx.treebank import Sentence, format_conllu, read_treebank
from spacy_infctx.treebank.formats.detect import CONLLU, detect_format, looks_tagged
from spacy_infctx.treebank.sentence import Multiword

pytestmark = pytest.mark.filterwarnings("error")

TEXT = Path(__file__).with_name("every_column.conllu").read_text("utf-8")


def rows(*lines):
    return "".join(line.replace(" ", "\t") + "\n" for line in lines)


def test_every_column_is_read(read):
    first, second, third = read(TEXT)
    assert detect_format(TEXT.splitlines()) == CONLLU
    assert first.lemmas == ["vi", "købe", "10 000", "_"]
    assert first.morphs[1:] == ["Tense=Past", "NumType=Card|Number=Plur", ""]
    assert first.deps == ["nsubj", "root", "obj", "punct"]
    assert first.text == "Vi købte 10 000_"
    assert second.lemmas == ["de", "", '"']
    assert second.multiwords == [Multiword(0, 2, "du", "Note=fused")]
    assert second.text == 'du"'
    assert third.morphs == ["", ""]
    assert [each.new_paragraph for each in (first, second, third)] == [True, False, True]


@pytest.mark.parametrize("tags", [None, "upos", "xpos"])
def test_it_is_written_as_it_was_read(read, tags):
    assert "".join(map(format_conllu, read(TEXT, tags=tags))) == TEXT


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
@pytest.mark.parametrize("header", ["", "ID FORM LEMMA UPOS XPOS FEATS HEAD DEPREL DEPS MISC"])
def test_a_spreadsheet_keeps_every_column_too(read, delimiter, quoting, header):
    out = io.StringIO()
    cells = [line.split("\t") for line in (rows(header).lstrip() + TEXT).splitlines()]
    writer = csv.writer(out, delimiter=delimiter, quoting=quoting)
    writer.writerows(row + [""] * (10 - len(row)) for row in cells)
    assert "".join(map(format_conllu, read(out.getvalue()))) == TEXT


def test_spaces_for_tabs_keep_every_column_too(read):
    assert "".join(map(format_conllu, read(TEXT.replace("\t", " ")))) == TEXT


def test_a_row_that_lacks_its_ninth_cell_keeps_its_spacing(read):
    text = rows(
        "1 a a X _ _ 0 root _ _", "2 b b X _ _ 1 dep SpaceAfter=No", "3 c c X _ _ 1 dep _ _"
    )
    assert read(text)[0].text == "a bc"


@pytest.mark.parametrize("delimiter", "\t ;")
@pytest.mark.parametrize("place", [0, 1, 2])
@pytest.mark.parametrize("cells", ["word tag NOUN NN", "text text NOUN POS", "ord ordklasse X _"])
def test_no_word_is_taken_for_a_header(read, delimiter, place, cells):
    middles = ["a a DET DT", "b b NOUN NN"]
    middles.insert(place, cells)
    text = rows(*(f"{n} {middle} _ {n - 1} dep _ _" for n, middle in enumerate(middles, 1)))
    [sentence] = read(text.replace("\t", delimiter), tags="upos")
    assert sentence.words == [middle.split()[0] for middle in middles]
    assert sentence.lemmas == [middle.split()[1] for middle in middles]


def test_a_word_in_two_columns_is_not_taken_for_a_header(read):
    [sentence] = read(rows("the DT", "word POS", "of IN", "the DT"))
    assert sentence.words == ["the", "word", "of", "the"]


@pytest.mark.parametrize(
    ("misc", "space"),
    [
        ("CorrectSpaceAfter=No", True),
        ("SpaceAfter=None", True),
        ("Gloss=SpaceAfter=No", True),
        ("A=1|SpaceAfter=No|B=2", False),
    ],
)
def test_only_space_after_itself_gives_spacing(read, misc, space):
    text = rows(
        f"1 a _ X _ _ _ _ _ {misc}",
        f"2-3 bc _ _ _ _ _ _ _ {misc}",
        "2 b _ X _ _ _ _ _ _",
        "3 c _ X _ _ _ _ _ _",
        "4 d _ X _ _ _ _ _ SpaceAfter=No",
    )
    assert read(text)[0].spaces == [space, False, space, False]


@pytest.mark.parametrize(
    ("comment", "starts"),
    [("# newdoc id = a", True), ("#newpar", True), ("# newpar_block = p", False), ("# a", False)],
)
def test_paragraph_marks(read, comment, starts):
    row = rows("1 a _ X _ _ _ _ _ _")
    assert [each.new_paragraph for each in read(f"{row}\n{comment}\n{row}")] == [False, starts]


def test_columns_that_the_file_lacks_are_none(read):
    text = rows("1 a _ X _ _ 0 _ _ _", "2 _ _ X _ _ 1 _ _ _")
    [sentence] = read(text)
    assert (sentence.lemmas, sentence.morphs, sentence.deps, sentence.xpos) == (None,) * 4
    assert format_conllu(sentence) == text + "\n"


def test_an_untagged_sentence_has_unknown_features(read):
    text = rows("1 a _ X _ A=1 _ _ _ _", "", "1 b _ X _ _ _ _ _ _", "", "1 c _ _ _ _ _ _ _ _")
    assert [each.morphs for each in read(text)] == [["A=1"], [""], None]


def test_conll_x_features_become_spacys(read):
    [sentence] = read(rows("1 hus hus N NC sg|case=n|case=a|x=y=z|pos=noun 0 ROOT"))
    assert sentence.morphs == ["POS=NOUN|case=a,n|sg=Yes|x=y:z"]
    assert (sentence.lemmas, sentence.deps) == (["hus"], ["ROOT"])


def test_a_range_that_does_not_fit_is_pointed_out(read):
    with pytest.warns(UserWarning, match="line 1: skipped a multiword token"):
        assert read(rows("1-2 ab _ _ _ _ _ _ _ _", "1 a _ X _ _ _ _ _ _"))[0].multiwords == []


def test_changed_tags_are_written_and_the_text_is_composed(read):
    sentence = read(TEXT)[2]
    sentence.tags = ["A", "B"]
    assert read(format_conllu(sentence))[0].xpos == ["A", "B"]
    assert format_conllu(Sentence(["a\u030a"], ["X"]), text="a\u030a").count("å") == 2


@pytest.mark.parametrize(
    ("text", "tagged"),
    [
        (TEXT, True),
        (TEXT.replace("\t", ";"), True),
        ("Hun PRON\nsover VERB", True),
        ("Hun/PRON sover/VERB", True),
        ("Hun/PRON\nsover/VERB", True),
        ("( (S\n  (NP (PRON Hun))\n  (VP (VERB sover))))", True),
        ("Hun sover.\nJa, tak.", False),
        ("(Se ovenfor) Hun sover.", False),
        ("https://a.example/b\nhttps://a.example/c", False),
        ("", False),
    ],
)
def test_treebanks_are_told_from_raw_text(text, tagged):
    assert looks_tagged(text.splitlines()) == tagged


@pytest.mark.parametrize("name", ["da_ud", "sv_talbanken", "sv_lines", "hu_szeged", "en_ewt"])
def test_real_treebanks_keep_their_rows_and_text(corpora, name):
    def cells(text):
        found = [line.split("\t") for line in text.splitlines() if line[:1].isdigit()]
        return [[*row[:9], set(row[9].split("|"))] for row in found]

    path = corpora / name / "dev.conllu"
    text, sentences = path.read_text("utf-8"), read_treebank(path)
    assert cells("".join(map(format_conllu, sentences))) == cells(text)
    texts = [line[9:] for line in text.splitlines() if line.startswith("# text = ")]
    assert [each.text.split() for each in sentences] == list(map(str.split, texts))


@pytest.mark.parametrize("lemma", ["_", "hus"])
def test_lemmas_on_nothing_but_punctuation_numbers_and_symbols_are_none(read, lemma):
    rows = ["så _ VERB", "2 2 X", "to to NUM", f"huse {lemma} NOUN", "-LRB- -LRB- PUNCT", ". . X"]
    text = "".join(
        "\t".join([str(n), *row.split(), *"______"]) + "\n" for n, row in enumerate(rows, 1)
    )
    [sentence] = read(text)
    assert sentence.lemmas == (None if lemma == "_" else ["", "2", "to", "hus", "-LRB-", "."])
