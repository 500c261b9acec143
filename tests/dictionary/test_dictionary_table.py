import pytest

from spacy_infctx import InfctxError
from spacy_infctx.dictionary.entries import Entry, read_entries

WANTED = [
    Entry("Yahoo! Danmark", "PROPN", "", ""),
    Entry("avdchef.", "NOUN", "avdelningschef", "Abbr=Yes|Gender=Com"),
]


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "words.csv").write_bytes(text.encode(encoding))
        return read_entries(tmp_path / "words.csv", ["NN"])

    return read


@pytest.mark.filterwarnings("ignore:.*read as Windows-1252")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("mark", ",;\t")
def test_a_table_as_a_spreadsheet_saves_it(read, mark, encoding):
    rows = [
        ["Våra ord", "", "", ""],
        ["POS", "Word", "Morph", "Lemma"],
        ["propn ", '"Yahoo!\xa0Danmark"', "", "_"],
        ["", "", "", ""],
        ["NOUN", "avdchef.", "Gender=Com|Abbr=Yes", "avdelningschef"],
        ["NOUN", "avdchef.", "Abbr=Yes|Gender=Com", "avdelningschef"],
    ]
    assert read("".join(mark.join(row) + "\r\n" for row in rows), encoding) == WANTED


def test_a_class_may_be_a_tag_of_the_models_own(read):
    assert read("word,pos\nheadset,NN\n") == [Entry("headset", "NN", "", "")]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("Nets,NAME,,", "'NAME' is no word class"),
        ("Nets,,,", "class is missing"),
        (",NOUN,,", "word is empty"),
        ("Nets", "expected 4 columns"),
        ("Nets, Inc.,PROPN,a,b", "expected 4 columns"),
        ("app,NOUN,,Neut", "features look like"),
        ("app,NOUN,Gender=Com,", "looks like features"),
        ("Klarna,PROPN,klarna,", "on line 2 too"),
    ],
)
def test_a_bad_row_is_an_error_with_its_line(read, row, cause):
    with pytest.raises(InfctxError, match=f"words.csv, line 3: .*{cause}"):
        read(f"word,pos,lemma,morph\nKlarna,PROPN,,\n{row}\n")


def test_the_header_is_needed(read):
    with pytest.raises(InfctxError, match=r"line 1: .*'word' and 'pos'"):
        read("Klarna,PROPN\nNets,PROPN\n")


def test_a_misspelt_column_is_not_passed_over_in_silence(read):
    with pytest.warns(UserWarning, match="line 2: column 3, which has 'avdelning', is not read"):
        read("word,pos,lema\navd.,NOUN,avdelning\n")
