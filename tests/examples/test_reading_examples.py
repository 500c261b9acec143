import pytest
import spacy

from spacy_infctx.errors import TreebankError
from spacy_infctx.examples import shipped_file
from spacy_infctx.examples.abbreviation_list import shipped_abbreviations
from spacy_infctx.examples.inventory import Inventory
from spacy_infctx.examples.read import Marks, read_examples
from spacy_infctx.segmenter.stops import ENDS, LEADS, PLAIN, WORD
from spacy_infctx.treebank import Sentence


@pytest.fixture(scope="module")
def tokenizer():
    return spacy.blank("da").tokenizer


@pytest.fixture
def read(tmp_path, tokenizer):
    def read(*lines):
        (file := tmp_path / "mine.txt").write_text("\n".join(lines), "utf-8")
        return read_examples(file, tokenizer)

    return read


def test_a_terminals_colour_codes_are_not_part_of_a_word(read):
    (example,) = read("\x1b[32mGem\x1b[0m{VERB} den")
    assert (example.words, example.marks) == (["Gem", "den"], {0: Marks("VERB")})


def test_an_empty_file_is_warned_of(read):
    with pytest.warns(UserWarning, match="has no examples"):
        assert read() == []


@pytest.mark.parametrize("boundary", [" {|} ", "{|} ", " { | }"])
def test_a_line_can_hold_two_sentences(read, boundary):
    (example,) = read(f"Gem{{dep=root}} den!{boundary}Vi ses{{dep=root}}.")
    assert (example.text, example.boundaries) == ("Gem den! Vi ses.", (9,))
    first, second = example.sentences()
    assert (first.words, first.marks) == (["Gem", "den", "!"], {0: Marks(dep="root")})
    assert (second.words, second.marks) == (["Vi", "ses", "."], {1: Marks(dep="root")})


def test_a_boundary_is_a_mark_and_ends_a_word(read):
    assert read("tak{|}vi ses | nu")[0].starts == [True, True, False, False, False]


@pytest.mark.parametrize("lang", ["da", "sv"])
def test_a_shipped_abbreviation_has_one_known_role(lang):
    lines = shipped_file(lang, "abbreviations").read_text("utf-8").splitlines()
    entries = [entry for line in lines if line[:1] not in "#[" for entry in line.split()]
    roles = shipped_abbreviations(lang)
    assert sorted(entries) == sorted(f"{stem}." for stem in roles)
    assert set(roles.values()) == {LEADS, ENDS, WORD, PLAIN}


def test_marks_belong_to_the_word_before_them(read):
    (example,) = read("# a note", "", '"Gem{VERB Mood=Imp|Voice=Act lemma=gemme} den{dep=obj}!"')
    assert (example.line, example.text) == (3, '"Gem den!"')
    assert example.words == ['"', "Gem", "den", "!", '"']
    assert example.marks == {
        1: Marks("VERB", ("Mood=Imp", "Voice=Act"), "gemme"),
        2: Marks(dep="obj"),
    }


@pytest.mark.parametrize(
    "line, words, recut",
    [
        ("Se xyz.{NOUN} 42", ["Se", "xyz.", "42"], [["xyz."]]),
        ("Se min{DET}bil nu", ["Se", "min", "bil", "nu"], [["min", "bil"]]),
        (r"\#tag \{ x{NOUN}", ["#", "tag", "{", "x"], []),
    ],
)
def test_braces_end_a_word(read, tokenizer, line, words, recut):
    (example,) = read(line)
    assert example.words == words
    assert list(example.recut_words(tokenizer(example.text))) == recut


@pytest.mark.parametrize(
    "line, cause",
    [
        ("Gem{VERB den", "has no partner"),
        ("Gem {VERB} den", "right after its word"),
        ("Gem{VERB}{dep=root} den", "right after its word"),
        ("Gem den.{PRON}", "braces follow '.'"),
        ("Gem{} den", "empty"),
        ("{|} Gem den", "between two sentences"),
        ("Gem den {|}.", "between two sentences"),
        ("Gem {|} {|} den", "between two sentences"),
        ("Gem{verb} den", "'verb' is not a mark"),
        ("Gem{lemma=} den", "'lemma=' is not a mark"),
        ('Gem{lemma="gemme} den', 'has a " that its word lacks'),
        ("Gem{lemma=gemme»} den", "has a » that its word lacks"),
        ('Gem{lemma=""} den', 'has a " that its word lacks'),
        ("Gem{,} den", "empty"),
        ("Gem{VERB NOUN} den", "the tag twice"),
        ("Gem{VERB Mood=Imper} den", "Did you mean Mood=Imp"),
        ("Gem{NOUN Mood=Imp} den", "no label with NOUN Mood=Imp"),
        ("Gem den{dep=dobj}", "Did you mean obj"),
        ("Gem{dep=root} den{dep=root}", "two words are the root"),
    ],
)
def test_a_bad_mark_names_its_file_and_line(read, starters, line, cause):
    treebank = starters["da", "train"] + [Sentence(["a"], ["VERB"], ["VERB"], morphs=["Mood=Imp"])]
    with pytest.raises(TreebankError, match=f"mine.txt, line 2: .*{cause}"):
        for example in read("Det går{VERB}.", line):
            Inventory(treebank).check(example)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "marks",
    [
        "VERB Mood=Imp lemma=gemme,",
        ", VERB , Mood = Imp ; lemma=gemme ;",
        "VERB,Mood=Imp,lemma=gemme|",
        "lemma=gemme,VERB;Mood=Imp.",
        "lemma=gemme|VERB|Mood=Imp",
        *(
            f"{a}VERB{b}, Mood={a}Imp{b}, lemma={a}gemme{b},"
            for a, b in ['""', "''", "„“", "»«", "``"]
        ),
    ],
)
def test_separators_and_quotes_are_no_part_of_a_value(read, marks):
    assert read(f"Gem{{{marks}}} den")[0].marks == {0: Marks("VERB", ("Mood=Imp",), "gemme")}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "line, lemma",
    [
        ("Ja,{PUNCT lemma=,} tak", ","),
        ("Ja,{lemma=, PUNCT} tak", ","),
        ('Ja,{PUNCT lemma=","} tak', ","),
        ('Ja”{lemma=" dep="punct"} tak', '"'),
        ('Ja”{PUNCT lemma="""} tak', '"'),
        ("5 kr.{lemma=kr.,} tak", "kr."),
        ('5 kr{lemma="kr."} tak', "kr."),
        ("3,5{lemma=3,5} kg", "3,5"),
        ("={lemma==} 3", "="),
        ("#{lemma=#} 3", "#"),
        ("igår{lemma='i går'}", "i går"),
    ],
)
def test_a_lemma_may_be_or_hold_punctuation(read, line, lemma):
    assert [marks.lemma for marks in read(line)[0].marks.values()] == [lemma]


def test_a_stop_that_the_word_lacks_is_warned_of(read):
    with pytest.warns(UserWarning, match=r"line 1: the lemma 'gemme\.' has a \. that"):
        read("Gem{lemma=gemme.} den")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "line, text",
    [
        ("Sluk{VERB} lyset.  # why", "Sluk lyset."),
        ("Sluk{VERB} lyset.# not Sluk{NOUN", "Sluk lyset."),
        ("Sluk{VERB} lyset\t## why", "Sluk lyset"),
        (r"Sluk{VERB} lyset. \# \#nat", "Sluk lyset. # #nat"),
        ("Se{VERB} #1 i C# nu", "Se #1 i C# nu"),
        ("Se #nat igen{ADV}", "Se #nat igen"),
    ],
)
def test_comments_and_hashes_in_text(read, line, text):
    assert [example.text for example in read(line)] == [text]


@pytest.mark.parametrize(
    "line, reading, texts",
    [
        ("#comment", "a comment", []),
        ("Sluk{VERB} lyset # why", "a comment", ["Sluk lyset"]),
        ("Sluk{VERB} lyset.  #why", "a comment", ["Sluk lyset."]),
        ("Sluk{VERB} lyset. #nat", "text", ["Sluk lyset. #nat"]),
        ("#Sluk{VERB} lyset", "text", ["#Sluk lyset"]),
        ("Tryk # nu{ADV}", "text", ["Tryk # nu"]),
    ],
)
def test_a_hash_that_could_be_either_is_warned_of(read, line, reading, texts):
    with pytest.warns(UserWarning, match=f"mine.txt, line 2: .* is read as {reading}"):
        assert [example.text for example in read("Gå{VERB}", line)[1:]] == texts


def test_a_file_with_no_marks_is_refused(read):
    with pytest.raises(TreebankError, match="no word in the file has a mark"):
        read("1\tGem\tgemme\tVERB")


def test_a_shipped_mark_that_the_treebank_lacks_is_passed_over(read):
    inventory = Inventory([Sentence(["gå"], ["VERB"], ["VERB"])])
    (kept,) = inventory.trimmed(read("Gem{VERB Mood=Imp lemma=gemme dep=root} den", "Hej{INTJ}"))
    assert kept.marks == {0: Marks("VERB")}


@pytest.mark.parametrize("lang, treebank", [("da", "da_ud"), ("sv", "sv_talbanken")])
def test_the_real_treebanks_can_use_every_shipped_example(corpora, lang, treebank):
    from spacy_infctx.treebank import read_treebank

    inventory = Inventory(read_treebank(corpora / treebank / "train.conllu"))
    examples = read_examples(shipped_file(lang), spacy.blank(lang).tokenizer)
    assert len(inventory.trimmed(examples)) == len(examples) > 300
