import pytest

from spacy_infctx.errors import TreebankError
from spacy_infctx.treebank.formats.tables.entries import Table

NAMES = {"word": "word form", "pos": "pos upos", "lemma": "lemma", "morph": "morph feats"}
ENTRIES = [("Yahoo! Danmark", "PROPN", "", ""), ("#tag", "NOUN", "tag", ""), ("3,5", "NUM", "", "")]


@pytest.fixture
def read(tmp_path):
    def read(text):
        (path := tmp_path / "terms.csv").write_text(text, "utf-8")
        return list(Table(path, NAMES, ("word", "pos")).entries())

    return read


@pytest.mark.parametrize(
    "text",
    [
        "word\tpos\tlemma\nYahoo! Danmark\tPROPN\n#tag\tNOUN\ttag\n3,5\tNUM\n",
        "sep=;\r\nWord;POS;Lemma;\r\nYahoo! Danmark;PROPN;;;\r\n;\r\n#tag;NOUN;tag\r\n3,5;NUM",
        'Terms,,\n\nlemma,upos,form\n,PROPN,Yahoo! Danmark\ntag,NOUN,#tag\n# more\n,NUM,"3,5"\n',
        '# word pos lemma\n"Yahoo! Danmark" PROPN\n"#tag" NOUN tag\nword pos lemma\n3,5  NUM\n',
        "#;word;pos;lemma;note\n1;Yahoo! Danmark;PROPN;;a, b\n2;#tag;NOUN;tag\n3;3,5;NUM\n",
    ],
    ids=range(5),
)
def test_columns_are_found_by_name(read, text):
    assert [tuple(entry.values()) for _, entry in read(text)] == ENTRIES


def test_an_entry_has_its_line(read):
    assert [line for line, _ in read("# ours\nword,pos\n\nKlarna,PROPN\n")] == [4]


@pytest.mark.parametrize(
    "text, message",
    [
        ("# nothing\n", " holds no rows"),
        ("\nKlarna,PROPN\n", ", line 2: expected a header row .* 'word' and 'pos'"),
        ("word,lemma\nNets,Nets\n", ", line 1: expected a header row"),
        ("word,pos\nNets,PROPN\n3,5,NUM\n", ", line 3: expected 2 columns"),
        ("word,pos\nNets,PROPN\nKlarna;PROPN\n", ", line 3: expected 2 columns"),
    ],
)
def test_faults_name_the_file_the_line_and_the_cause(read, text, message):
    with pytest.raises(TreebankError, match=rf"terms\.csv{message}"):
        read(text)
