import csv
import io
import unicodedata

import pytest

from spacy_infctx.errors import InfctxError, TreebankError

pytestmark = pytest.mark.filterwarnings("error")

TAGGED = [
    [("#", "SYM"), ("Åse", "PROPN"), ("købte", "VERB"), ("10 000", "NUM"), ("æbler", "NOUN")],
    [('"', "PUNCT"), ("1/2", "NUM"), (",", "PUNCT"), ("_", "SYM"), (";", "PUNCT"), ("3,5", "NUM")],
    [("#tag", "X"), ("-LRB-", "PUNCT"), ("(", "PUNCT"), ("og", "CONJ"), ('"', "PUNCT")],
]


def tagged(sentences):
    return [list(zip(each.words, each.tags, strict=True)) for each in sentences]


def pair(number, word, tag):
    return [word, tag]


def conll(number, word, tag):
    return [str(number), word, word.lower(), tag, "_", "_", str(number - 1), "dep", "_", "_"]


def numbered(number, word, tag):
    return [str(number), word, tag]


def table(row, delimiter="\t"):
    blocks = [[row(n, *token) for n, token in enumerate(each, 1)] for each in TAGGED]
    return "".join("".join(delimiter.join(r) + "\n" for r in block) + "\n" for block in blocks)


def sheet(row, **dialect):
    out = io.StringIO()
    rows = [line.split("\t") for line in table(row).splitlines()]
    width = len(rows[0])
    csv.writer(out, **dialect).writerows(cells + [""] * (width - len(cells)) for cells in rows)
    return out.getvalue()


CHANGES = {
    "clean": lambda text: text,
    "several blank lines": lambda text: "\n\n" + text.replace("\n\n", "\n\n\n\n"),
    "blanks on separators": lambda text: text.replace("\n\n", "\n \t \n"),
    "no final newline": str.rstrip,
    "trailing tabs": lambda text: text.replace("\n", "\t\t\n"),
    "trailing spaces": lambda text: text.replace("\n", " \n"),
    "padded cells": lambda text: text.replace("\t", " \t "),
    "a space for a tab": lambda text: text.replace("\t", " "),
    "four spaces for a tab": lambda text: text.replace("\t", "    "),
    "spaces on some rows": lambda text: text.replace("\t", " ", 3),
    "an empty first column": lambda text: "\t" + text.replace("\n", "\n\t"),
    "decomposed": lambda text: unicodedata.normalize("NFD", text),
    "comments": lambda text: "# sent_id = 1\n" + text.replace("\n\n", '\n\n# text = "a, b\n'),
    "DOS end of file": lambda text: text + "\x1a",
}


@pytest.mark.parametrize("row", [pair, numbered, conll])
@pytest.mark.parametrize("change", CHANGES)
def test_untidy_files_read_like_clean_ones(read, row, change):
    assert tagged(read(CHANGES[change](table(row)))) == TAGGED


@pytest.mark.parametrize("row", [pair, numbered, conll])
@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
def test_spreadsheet_exports(read, row, delimiter, quoting):
    assert tagged(read(sheet(row, delimiter=delimiter, quoting=quoting))) == TAGGED


@pytest.mark.parametrize("row", [pair, conll])
@pytest.mark.parametrize("delimiter", ",;")
def test_exports_that_quote_nothing(read, row, delimiter):
    assert tagged(read(table(row, delimiter))) == TAGGED


def test_an_unquoted_comma_with_its_penn_tag(read):
    [sentence] = read("Yes,UH\n,,,\nsir,NN\n;,,\n")
    assert (sentence.words, sentence.tags) == (["Yes", ",", "sir", ";"], ["UH", ",", "NN", ","])


def test_the_pound_sign_with_its_penn_tag(read):
    assert read("a\tDT\n# #\n#\t#\n5\tCD\n")[0].tags == ["DT", "#", "#", "CD"]


def test_columns_the_wrong_way_round(read):
    assert tagged(read(table(lambda n, word, tag: [tag, word]))) == TAGGED
    with pytest.warns(UserWarning, match="the wrong way round"):
        read("".join(f"NN\tword{n}\n" for n in range(200)))


@pytest.mark.parametrize("delimiter", "\t ,;")
@pytest.mark.parametrize(
    ("row", "header"),
    [
        (pair, "word tag"),
        (pair, "Ord Ordklasse"),
        (pair, "#FORM UPOS"),
        (lambda n, word, tag: [tag, word], "POS Token"),
        (numbered, "id token upos"),
        (conll, "ID FORM LEMMA UPOS XPOS FEATS HEAD DEPREL DEPS MISC"),
    ],
)
def test_headers_name_the_columns_and_may_repeat(read, row, header, delimiter):
    text = table(row).replace("\t", delimiter) if delimiter in "\t " else None
    text = header.replace(" ", delimiter) + "\n" + (text or sheet(row, delimiter=delimiter))
    assert tagged(read(text + text)) == TAGGED + TAGGED


@pytest.mark.parametrize("row", [pair, numbered, conll])
@pytest.mark.parametrize("delimiter", "\t ;")
@pytest.mark.parametrize(
    "title", ["Korpus\n\n", "My corpus\n", "Corpus 2024\n\n", "Danish text, tagged in May\n"]
)
def test_a_title_is_skipped_with_a_warning(read, row, delimiter, title):
    with pytest.warns(UserWarning, match="line 1: skipped"):
        assert tagged(read(title + table(row, delimiter))) == TAGGED


def test_a_header_in_an_unknown_language_is_skipped_with_a_warning(read):
    with pytest.warns(UserWarning, match="line 1: skipped 'Sana"):
        assert tagged(read("Sana\tLuokka\n" + table(pair))) == TAGGED


@pytest.mark.parametrize(
    "text",
    [
        "Sentence #,Word,POS,Tag\nSentence: 1,Hi,UH,O\n,Bo,NNP,B-per\nSentence: 2,Go,VB,O\n",
        "sent_id;word;tag\n7;Hi;UH\n7;Bo;NNP\n8;Go;VB\n",
        "sent_id;word;tag\n#7;Hi;UH\n;;\n#7;Bo;NNP\n8;Go;VB\n",
        "word,tag,row\nHi,UH,1\nBo,NNP,2\n,,3\nGo,VB,4\n",
        ",sentence,word,tag\n0,0,Hi,UH\n1,0,Bo,NNP\n2,1,Go,VB\n",
        "1\tHi\tUH\n2\tBo\tNNP\n1\tGo\tVB\n",
        "1\t1\tHi\tUH\n1\t2\tBo\tNNP\n2\t1\tGo\tVB\n",
        "sep=;\nHi;UH\nBo;NNP\n;\nGo;VB\n",
        "# global.columns = ID XPOS FORM\n1\tUH\tHi\n2\tNNP\tBo\n\n1\tVB\tGo\n",
        "Hi/UH Bo/NNP\nGo/VB\n",
        "Hi/UH\nBo/NNP\n\nGo/VB\n",
    ],
)
def test_other_ways_to_end_a_sentence(read, text):
    assert tagged(read(text)) == [[("Hi", "UH"), ("Bo", "NNP")], [("Go", "VB")]]


def test_doubled_line_ends_do_not_make_every_word_a_sentence(read):
    with pytest.warns(UserWarning, match="a blank line follows every word"):
        assert tagged(read(table(pair).replace("\n", "\r\r\n"))) == TAGGED
    assert tagged(read(table(conll).replace("\n", "\r\r\n"))) == TAGGED


def test_a_file_with_no_sentence_breaks_is_pointed_out(read):
    with pytest.warns(UserWarning, match="the whole file is one sentence"):
        assert len(read("a\tX\n" * 1001)[0].words) == 1001


def test_word_slash_tag(read):
    text = "\n".join(" ".join(map("/".join, sentence)) for sentence in TAGGED)
    assert tagged(read("# a comment\n" + text)) == TAGGED
    with pytest.warns(UserWarning, match="line 1: skipped 'My corpus'"):
        assert tagged(read("My corpus\n" + text)) == TAGGED
    assert tagged(read(r"(/( de/DT|UTR/NEU 1\/2/CD //SYM x/_ )/)")) == [
        [("(", "("), ("de", "DT|UTR/NEU"), ("1/2", "CD"), ("/", "SYM"), ("x", ""), (")", ")")]
    ]


def test_words_may_lack_tags(read):
    with pytest.warns(UserWarning, match=r"line 2: a word has no tag \(and 2 more"):
        [sentence] = read("Hun\tPRON\nså\n10 000\t\nnye\t_\n#\nhuse\tNOUN\n")
    assert sentence.words == ["Hun", "så", "10 000", "nye", "#", "huse"]
    assert sentence.tags == sentence.pos == ["PRON", "", "", "", "", "NOUN"]


def test_pos_is_filled_only_from_ud_tags(read):
    [sentence] = read("te\tNOUN\nog\tCONJ\n")
    assert (sentence.tags, sentence.pos) == (["NOUN", "CONJ"], ["NOUN", "CCONJ"])
    assert read("+\tSYM\ntea\tNN\n")[0].pos is None
    with pytest.warns(UserWarning, match="line 1: .*'NOUM' among UD tags"):
        assert read("a\tNOUN\n" * 30 + "b\tNOUM\n")[0].pos[-2:] == ["NOUN", ""]


def test_tags_that_are_only_mostly_ud_are_pointed_out(read):
    with pytest.warns(UserWarning, match=r"'PRT' among UD tags, so token\.pos_ is not set"):
        assert read("a\tNOUN\n" * 9 + "b\tPRT\n")[0].pos is None


@pytest.mark.parametrize("word", ["1/2", "10 000", "#"])
@pytest.mark.parametrize("mark", "\t ,;/")
def test_a_file_of_nothing_but_awkward_words(read, word, mark):
    assert tagged(read(f"{word}{mark}NUM\n" * 2)) == [[(word, "NUM")] * 2]


def test_commas_as_words_do_not_make_a_spreadsheet(read):
    assert tagged(read(", PUNCT\n" * 2)) == [[(",", "PUNCT")] * 2]


def test_the_ud_column_of_several_is_found(read):
    with pytest.warns(UserWarning, match="words are read from column 1 and tags from column 3"):
        assert tagged(read("huse\thus\tNOUN\nså\tse\tVERB\n")) == [
            [("huse", "NOUN"), ("så", "VERB")]
        ]


def rows(*lines):
    """CoNLL-U from rows of ID FORM UPOS XPOS HEAD and, optionally, MISC."""
    cells = [[*line.split(), "_"] for line in lines]
    return "".join("{}\t{}\t_\t{}\t{}\t_\t{}\t_\t_\t{}\n".format(*row) for row in cells)


def test_multiword_tokens_and_empty_nodes(read):
    [sentence] = read(
        rows(
            "1-2 can't _ _ _",
            "1 ca AUX MD 0",
            "2 n't PART RB 1",
            "2.1 go VERB VB _",
            "3-4 du _ _ _ SpaceAfter=No",
            "3 de ADP IN 4",
            "4 le DET DT 1",
            "5 ! PUNCT . 1",
        )
    )
    assert sentence.words == ["ca", "n't", "de", "le", "!"]
    assert sentence.spaces == [False, True, True, False, True]
    assert sentence.heads == [0, 1, 4, 1, 1]


def test_the_tag_column_is_chosen_for_the_whole_corpus(read):
    both = rows("1 a NOUN NN 0", "2 b VERB VB 1", "3 c NOUN NN 1")
    assert read(both)[0].tags == read(both, tags="xpos")[0].tags == ["NN", "VB", "NN"]
    assert read(both, tags="upos")[0].tags == read(both)[0].pos == ["NOUN", "VERB", "NOUN"]
    assert read(rows("1 a NOUN NN 0", "2 b VERB _ 1", "3 c ADP _ 1"))[0].tags[0] == "NOUN"
    # No adposition has XPOS, so UPOS stands in; the last noun is just untagged.
    assert read(both + rows("1 i ADP _ 2", "2 d NOUN _ 0"))[1].tags == ["ADP", ""]
    with pytest.raises(TreebankError, match=r"no tags in its XPOS column\. Use --tags upos"):
        read(rows("1 a NOUN _ 0"), tags="xpos")
    with pytest.raises(InfctxError, match="'upos' or 'xpos'"):
        read(both, tags="pos")


def test_conll_x_keeps_its_coarse_tags_out_of_pos(read):
    [sentence] = read("1\thus\thus\tNC\tNCN\t_\t0\tROOT\n")
    assert (sentence.tags, sentence.coarse, sentence.pos) == (["NCN"], ["NC"], None)


@pytest.mark.parametrize(
    ("heads", "message"),
    [
        ("0 3 2", "line 2: the heads form a cycle"),
        ("0 1 3", "line 3: the heads form a cycle"),
        ("0 9 1", "line 2: word 2 has head 9"),
        ("0 1 _", "line 3: this word has no head"),
    ],
)
def test_bad_heads_stop_parsing_but_not_tagging(read, heads, message):
    text = rows(*(f"{n} w X _ {head}" for n, head in enumerate(heads.split(), 1)))
    with pytest.warns(UserWarning, match=message):
        [sentence] = read(text)
    assert (sentence.tags, sentence.heads) == (["X"] * 3, None)
    with pytest.raises(TreebankError, match=message):
        read(text, trees=True)


def test_an_unquoted_comma_in_a_file_without_heads(read):
    [sentence] = read(rows("1 a X A _", "2 , PUNCT B _", "3 b X C _").replace("\t", ","))
    assert (sentence.words, sentence.tags) == (["a", ",", "b"], ["A", "B", "C"])


def test_trees_need_heads(read):
    text = rows("1 a X _ 0") + "\n" + rows("1 b X _ _")
    assert [sentence.heads for sentence in read(text)] == [[0], None]
    with pytest.raises(TreebankError, match="line 3: this sentence has neither brackets nor heads"):
        read(text, trees=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no sentences"),
        ("\n \n# only a comment\n", "holds no sentences"),
        ("This is plain prose.\nIt has no tags at all.\n", "line 1: .*not look like tagged text"),
        ("Well, this is prose.\nYes, it is.\n", "line 1: .*not look like tagged text"),
        ("one\nword\neach\n", "line 1: .*not look like tagged text"),
        ("a\tDT\tB-NP\nb\tNN\tI-NP\n", "line 1: cannot tell which of the 3 columns"),
        ("a\tX\nb\tX\nc\tX\tY\nd\tX\n", "line 3: cannot tell the word from the tag"),
        ("a\tX\nb\tX\nNew York\nd\tX\n", "line 3: cannot tell the word from the tag"),
        ("a\tX\nb\tX\n\tX\n", "line 3: this row has no word"),
        ('"a","X"\n"b","X"\n"c","X"\n"d\ne","X"\n', "line 4: a quoted cell is not closed"),
        ("a/X b c/X d/X\n", "line 1: 'b' has no /TAG"),
        ("a/X 1/2 c/X d/X\n", "line 1: '1/2' has no /TAG"),
        ("a\tX\n" * 999 + "b\0\tX\n", "line 1000: there is a NUL"),
        (rows("1 a X _ 0", "3 b X _ 1"), "line 2: expected word 2 .*found word 3"),
        (rows("1 a X _ 0", "x b X _ 1"), "line 2: expected a word's number"),
        (rows("1 a X _ 0", "2 b X _ obj"), "line 2: expected a head's number"),
        (rows("1 a X _ 0") + "2\tb\tb\tNO", "line 2: expected 10 columns, but found 4"),
    ],
)
def test_faults_name_the_file_the_line_and_the_cause(read, text, message):
    with pytest.raises(TreebankError, match=rf"my data\.txt,? .*{message}"):
        read(text)


@pytest.mark.parametrize("start", ["", "Hver onsdag mødes de i hallen for at spille.\n"])
def test_prose_that_ends_in_two_words_is_not_a_treebank(read, start):
    with pytest.raises(TreebankError, match=r"line 1.*raw text"):
        read(start + "Man kan se Sverige fra tårnet.\nBørnene leger.\n")


@pytest.mark.parametrize("delimiter", "\t ;")
@pytest.mark.parametrize(
    "title",
    [
        "Korpus",
        "Data:",
        "Dansk UD",
        "Corpus 2024",
        "Version 2.1",
        "Korpus\n======",
        "```",
        "~~~tsv",
    ],
)
def test_a_title_directly_above_two_columns_is_no_word(read, delimiter, title):
    with pytest.warns(UserWarning, match=r"line \d: skipped"):
        assert tagged(read(f"{title}\n{table(pair, delimiter)}")) == TAGGED


@pytest.mark.parametrize(
    "text", [table(pair), table(conll), "Hi/UH Bo/NNP", "(S (UH Hi) (NNP Bo))"]
)
def test_code_fences_are_skipped_in_every_format(read, text):
    with pytest.warns(UserWarning, match=r"line 1: skipped a Markdown code fence \(and 3 more"):
        assert read(f"```text\n{text.rstrip()}\n```\n" * 2) == read(text) * 2


def test_a_first_word_may_lack_its_tag_where_others_do(read):
    with pytest.warns(UserWarning, match="line 1: a word has no tag"):
        assert read("Hun\nså\tVERB\nnye\nhuse\tNOUN\n")[0].words == ["Hun", "så", "nye", "huse"]


def test_a_blank_row_inside_a_sentence_is_pointed_out(read):
    whole = "Hun\tPRON\nsover\tVERB\n.\tPUNCT\n\n"
    with pytest.warns(UserWarning, match="line 23: a blank row starts a new sentence"):
        read(whole * 5 + whole.replace("sover", "\nsover"))


def test_a_header_names_lemmas_features_and_relations(read):
    [sentence] = read("word;lemma;pos;morph;head;dep\nså;se;VERB;Tense=Past;0;root\n")
    assert (sentence.lemmas, sentence.morphs, sentence.deps) == (["se"], ["Tense=Past"], ["root"])


def test_whole_numbers_may_have_a_decimal_point(read):
    text = "id,word,tag,head\n1.0,a,X,2.0\n2.0,b,X,0.0\n,,,\n1.0,c,X,0.0\n"
    assert [sentence.heads for sentence in read(text)] == [[2, 0], [0]]
