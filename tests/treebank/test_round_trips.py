import csv
import io
import unicodedata

import conllu
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spacy_infctx.treebank import Sentence, format_conllu

pytestmark = pytest.mark.filterwarnings("error")
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=100)

SYNTAX = ["#", "#tag", "_", '"', "1/2", "10 000", "10\xa0000", "-LRB-", "(", ")", ",", ";", "1"]
letters = st.characters(categories=["L", "N", "P", "S"], exclude_characters='"|\\')
words = st.sampled_from(SYNTAX) | st.text(letters, min_size=1, max_size=4).map(
    lambda word: unicodedata.normalize("NFC", word)
)
tokens = st.tuples(words, st.sampled_from(["NOUN", "VERB", "PUNCT"]))
corpora_of_pairs = st.lists(st.lists(tokens, min_size=2, max_size=6), min_size=1, max_size=4)


def as_conllu(corpus):
    return "".join(
        format_conllu(Sentence(*map(list, zip(*pairs, strict=True))), text="t") for pairs in corpus
    )


def as_columns(delimiter):
    return lambda corpus: "\n\n".join("\n".join(map(delimiter.join, pairs)) for pairs in corpus)


def as_sheet(delimiter):
    def write(corpus):
        out = io.StringIO()
        for pairs in corpus:
            csv.writer(out, delimiter=delimiter).writerows([*pairs, ("", "")])
        return out.getvalue()

    return write


def as_slashed(corpus):
    return "\n".join(" ".join(map("/".join, pairs)) for pairs in corpus)


WRITERS = {
    "conllu": as_conllu,
    "tabs": as_columns("\t"),
    "spaces": as_columns(" "),
    "commas": as_sheet(","),
    "semicolons": as_sheet(";"),
    "slashes": as_slashed,
}


@pytest.mark.parametrize("form", WRITERS)
@seeded
@given(corpus=corpora_of_pairs, encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
def test_every_format_is_read_back(read, form, corpus, encoding):
    sentences = read(WRITERS[form](corpus).encode(encoding))
    assert [list(zip(each.words, each.tags, strict=True)) for each in sentences] == corpus


@pytest.mark.parametrize("columns", [{"pos": ["INTJ", "PUNCT"]}, {"coarse": ["I", "XP"]}])
def test_conllu_keeps_every_field(read, columns):
    sentence = Sentence(["Hej", "!"], ["I=", "XP"], spaces=[False, True], heads=[0, 1], **columns)
    assert read(format_conllu(sentence)) == [sentence]


def test_conllu_comments_and_misc():
    sentence = Sentence(["a", "b"], ["X", ""], spaces=[False, True])
    assert format_conllu(sentence, sent_id=0, text="a\nb", misc=["P=1", ""]) == (
        "# sent_id = 0\n# text = a b\n"
        "1\ta\t_\t_\tX\t_\t_\t_\t_\tP=1|SpaceAfter=No\n"
        "2\tb\t_\t_\t_\t_\t_\t_\t_\t_\n\n"
    )
    assert format_conllu(Sentence([], [])) == ""


@seeded
@given(st.lists(st.text("a#= \t\n\r\0\x85\xa0\u2028") | st.text(), min_size=1, max_size=5))
def test_the_conllu_package_reads_any_tokens_back(texts):
    written = format_conllu(Sentence(texts, texts), text="".join(texts), misc=texts)
    [sentence] = conllu.parse(written)
    assert len(written.splitlines()) == len(texts) + 2
    for token, text in zip(sentence, texts, strict=True):
        assert len(token) == 10
        assert token["form"].split() == (text.replace("\0", " ").split() or ["_"])
