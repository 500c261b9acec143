import gzip

import pytest

from spacy_infctx.errors import TreebankError
from spacy_infctx.lexicon.wordlist.file import read_word_list

ROWS = [
    ("hunden", "hund", "sb;ent"),
    ("hunde", "hund", "sb;flt"),
    ("gik", "gå", "vb"),
    ("går", "gå", "vb"),
    ("bøgerne", "bog", "sb;flt"),
    ("bogen", "bog", "sb;ent"),
]


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "words.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return list(zip(*read_word_list(path), strict=True))

    return read


def table(pattern):
    return "".join(pattern.format(*row, n=n) + "\n" for n, row in enumerate(ROWS))


@pytest.mark.parametrize(
    "content",
    [
        table("{0}\t{1}\t{2}"),
        table("{0} {1}   {2}"),
        table("{0}, {1}, {2}"),
        table('"{0}";"{1}";"{2}"'),
        table("{0}\t{2}\t{1}"),
        table("{n}\t{0}\t{1}\t{2}\t{n}.5\t\t"),
        table("\t{0}\t{1}\t{2}\n"),
        "Tag,Lemma,Word form\n" + table("{2},{1},{0}"),
        "# lemma form tag\n" + table("{1} {0} {2}"),
        "#lemma\tform\tparadigme\n" + table("{1}\t{0}\t{2}"),
        "#\tform\tlemma\ttag\n" + table("{n}\t{0}\t{1}\t{2}"),
        "form lemma tag\n" + table("{n} {0} {1} {2}"),
        "Form and lemma\n" + table("{0}\t{1}\t{2}"),
        "// lemma form tag\n" + table("{1} {0} {2}"),
        "form\tlemma\n" + table("{0}\t{1}\t{2}"),
        "My words\n\nlemma\tgloss\tform\tpos\n" + table("{1}\tx\t{0}\t{2}"),
        "A list of form and lemma\n" + table("{0} {1} {2}"),
        "# A form, and its lemma\n" + table("{0},{1},{2}\n# next, please"),
        table("{0}\t{1}\t{2}").replace("hunde\thund\t", "hunde hund "),
        table("{0}\t{1}\t{2}\r").encode("utf-16"),
        gzip.compress(table("{0}\t{1}\t{2}").encode("utf-8-sig"), mtime=0),
    ],
    ids=range(21),
)
def test_layouts(read, content):
    assert read(content) == ROWS


def test_lemmas_first_are_told_by_their_repeats(read):
    with pytest.warns(UserWarning, match="forms are read from column 2 and lemmas from column 1"):
        assert read(table("{1}\t{0}\t{2}")) == ROWS


@pytest.mark.parametrize("row", ["i går\ti går", "i går,i går", '"i går" "i går"', "i går  i går"])
def test_multiword_entries(read, row):
    mark = "\t" if "\t" in row else "," if "," in row else " "
    assert read(table("{0}" + mark + "{1}") + row)[-1] == ("i går", "i går", "")


def test_odd_rows(read):
    assert read("id,form,lemma\n1,hunde,hund\n") == [("hunde", "hund", "")]
    assert read("er\tvære\n") == [("er", "være", "")]
    assert read("hunde,hund\nkatte,kat\nså,se,VERB\n")[2] == ("så", "se", "VERB")
    assert read('hunde\thund\n#\t#\n"\t"\n')[1:] == [("#", "#", ""), ('"', '"', "")]
    assert read("form\tlemma\tupos\tfeats\nhunde\thund\tN\tPl\n") == [("hunde", "hund", "N Pl")]
    with pytest.warns(UserWarning, match="code fence"):
        assert read("```tsv\nhunde\thund\n```\n") == [("hunde", "hund", "")]
    with pytest.warns(UserWarning, match=r"line 2: this row lacks .* \(and 1 more"):
        assert read("hunde\thund\nkatte\t_\nheste\t\nbiler\tbil\n")[1] == ("biler", "bil", "")


@pytest.mark.parametrize(
    "content, message",
    [
        ("", "holds no rows"),
        ("form,lemma\n", "holds no rows"),
        ("hund\nkat\n", "line 1: expected a form and its lemma"),
        ('{"hunde": "hund"}', "line 1: .* not JSON"),
        ("hunde\tNOUN\ngik\tVERB\n", "line 1: no two columns look like"),
        (table("{0} sb"), "line 1: no two columns look like"),
        (table("{0}\t{1}\t{2}") + "i\tgår\ti går\tadv", "line 7: expected 3 columns"),
        ("hund\thunde\nkat\tkatte\nbil\tbiler\n", "line 1: cannot tell which of columns 1 and 2"),
        ("hunde\thund\thunds\nkatte\tkat\tkats\n", "line 1: cannot tell what column 3"),
        (table("{0} {1}") + "i går i går\n", "line 7: expected 2 columns"),
        (table("{0},{1}") + "1,5,1,5\n", "line 7: expected 2 columns"),
        (table("{0}\t{1}") + "katte\n", "line 7: expected 2 columns"),
        ("lemma\ttag\nbog\tsb\nse\tvb\n", "line 1: the header .* does not name both"),
        ("hunde\thund\nkatte\0\tkat\n", "line 2: there is a NUL"),
    ],
    ids=range(14),
)
def test_refusals(read, content, message):
    with pytest.raises(TreebankError, match=r"words\.txt,? " + message):
        read(content)
