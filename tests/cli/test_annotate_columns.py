"""What `infctx annotate` writes, as UD's tools and EVALB's users need it."""

import io
import json
import random
import unicodedata

import conllu
import pytest
import spacy
from spacy.language import Language
from spacy.tokens import Doc
from udtools import Validator, udeval

from spacy_infctx.cli.annotate import conllu as writer
from spacy_infctx.cli.annotate.annotator import Annotator, Options
from spacy_infctx.cli.texts import Text
from spacy_infctx.pipeline.sentences import doc_to_sentences
from spacy_infctx.treebank import format_conllu, read_treebank

LINES = [
    "Hun købte tre røde æbler. Han sover.",
    "Vi  bor\tpå en\xa0ø (ikke\u2028Fyn) _ # 1/2.  Ja!",
    unicodedata.normalize("NFD", "Åse så på båden."),
    "Nej",
]
FEATS = ["", "Number=Plur|NumType=Card", "PronType=Int,Rel"]


@Language.component("made_up_parse")
def made_up_parse(doc):
    """A random tree in each sentence, in which whitespace too can be a head or the root."""
    rng = random.Random(doc.text)
    for start, end in [(sent.start, sent.end) for sent in doc.sents]:
        order = rng.sample(range(start, end), end - start)
        for place, token in enumerate(map(doc.__getitem__, order)):
            token.dep_ = rng.choice(["obj", "nmod:poss"]) if place else "ROOT"
            token.head = doc[rng.choice(order[:place] or [token.i])]
            token.lemma_ = token.lower_
            token.set_morph(rng.choice(FEATS))
    return doc


def annotate(nlp, lines=LINES, **options):
    return Annotator(nlp, Options(**options))(
        [Text(1, n, x) for n, x in enumerate(lines, 1)]
    ).decode()


def validate(text, tmp_path):
    (path := tmp_path / "out.conllu").write_text(text, "utf-8", newline="\n")
    complaints = io.StringIO()
    state = Validator(lang="da", level=2, output=complaints).validate_files([str(path)])
    assert state.passed(), complaints.getvalue()


def rows(text):
    return [line for line in text.splitlines() if not line.startswith("#")]


@pytest.fixture(scope="module")
def parsing(tagger):
    nlp = spacy.load(tagger)
    nlp.add_pipe("made_up_parse")
    return nlp


def test_any_parse_is_valid_at_level_2(parsing, tmp_path):
    spaced = [f"a  b  {n}  c" for n in range(30)]
    validate(annotate(parsing, LINES + spaced), tmp_path)


def test_spacys_parser_is_valid_at_level_2(tagger, tmp_path):
    nlp = spacy.load(tagger)
    parser = nlp.add_pipe("parser")
    doc = Doc(nlp.vocab, ["a", "b", "c"], heads=[1, 1, 1], deps=["nsubj", "ROOT", "obj"])
    parser.cfg["min_action_freq"] = 1
    parser.initialize(lambda: [spacy.training.Example(doc, doc)])
    validate(annotate(nlp), tmp_path)


def test_arrays_give_what_tokens_give(parsing, text_file, monkeypatch):
    monkeypatch.setattr(writer, "_MOST_PIECES", 20)
    monkeypatch.setattr(parsing, "batch_size", 7)
    lines = [LINES[0], *LINES[2:], *text_file.read_text("utf-8").splitlines()[:40]]
    expected = []
    for doc in parsing.pipe(lines):
        expected += doc_to_sentences(doc)
        expected[-1].spaces[-1] = True
    assert rows(annotate(parsing, lines)) == rows("".join(map(format_conllu, expected)))


def test_json_has_every_column(parsing):
    record = json.loads(annotate(parsing, ["Han sover."], output_format="jsonl"))
    (found,), (expected,) = record["sentences"], doc_to_sentences(parsing("Han sover."))
    for column in "lemmas", "morphs", "heads", "deps":
        assert found[column] == getattr(expected, column)


@pytest.mark.parametrize("k_best", [None, 2])
def test_placeholder_heads_are_valid(tagger, tmp_path, k_best):
    validate(annotate(spacy.load(tagger), placeholder_heads=True, k_best=k_best), tmp_path)


def test_uds_scorer_takes_placeholder_heads(infctx, tagger, dev_file):
    text = "\n".join(sentence.text for sentence in read_treebank(dev_file))
    output = infctx("annotate", tagger, "--placeholder-heads", stdin=text).stdout
    system = udeval.load_conllu(io.StringIO(output), "system", {})
    scores = udeval.evaluate(udeval.load_conllu_file(str(dev_file)), system)
    assert scores["XPOS"].f1 == scores["Words"].f1 > 0.95
    assert scores["UPOS"].f1 > 0.8 > scores["UAS"].f1
    assert "conllu only" in infctx.error(
        "annotate", tagger, "--placeholder-heads", "--format", "jsonl"
    )


def test_placeholders_leave_a_parse_alone(parsing):
    assert annotate(parsing, placeholder_heads=True) == annotate(parsing)


@pytest.mark.parametrize("k_best", [None, 1])
def test_xpos_is_written_even_where_it_equals_upos(tmp_path, k_best):
    text = "1\thund\t_\tNOUN\tNN\t_\t_\t_\t_\t_\n2\t+\t_\tSYM\tSYM\t_\t_\t_\t_\t_\n\n"
    (tmp_path / "data").write_text(text * 10)
    nlp = spacy.blank("da")
    nlp.add_pipe("infctx_tagger").fit(read_treebank(tmp_path / "data"))
    assert rows(annotate(nlp, ["hund +"], k_best=k_best)) == rows(text)


def test_alternatives_take_nothing_over_from_the_best(parsing):
    for block in conllu.parse(annotate(parsing, ["Den glorpe snurker frabt."], k_best=3)):
        assert {(word["head"], word["deprel"]) for word in block} == {(None, "_")}
        assert not any("NumType" in (word["feats"] or ()) for word in block)


def test_penn_output_has_the_words_of_penns_files(infctx, parser, tmp_path):
    line = r"-LCB- Han købte 1\/2 \* U.S. . Ja -RRB-"
    output = infctx("annotate", parser, "--format", "penn", "--tokenized", stdin=line).stdout
    assert output.startswith("(TOP (")
    leaves = [piece.rstrip(")") for piece in output.split() if piece[0] != "("]
    assert leaves == line.split()
    (tmp_path / "out").write_text(output, "utf-8")
    (sentence,) = read_treebank(tmp_path / "out")
    assert sentence.words == ["{", "Han", "købte", "1/2", "*", "U.S.", ".", "Ja", ")"]


@pytest.mark.parametrize("k_best", [None, 3])
def test_our_parser_is_valid_at_level_2(parser, tmp_path, k_best):
    validate(annotate(spacy.load(parser), k_best=k_best), tmp_path)


def test_each_alternative_has_its_own_features_lemmas_and_heads(infctx, tagger, parser):
    def alternatives(model):
        (record,) = infctx.records(model, "--k-best", 20, stdin="Glorpede snurker frabte.")
        return record["sentences"][0]["k_best"]

    tagged, parsed = alternatives(tagger), alternatives(parser)
    assert len({(*one["heads"], *one["deps"], *one["morphs"]) for one in parsed}) == len(parsed) > 1
    assert len({tuple(one["lemmas"]) for one in tagged}) > 1
    labels = set(spacy.load(tagger).get_pipe("infctx_tagger").model.labels)
    for one in tagged:
        assert labels.issuperset(zip(one["tags"], one["pos"], one["morphs"], strict=True))


def test_other_components_keep_their_lexical_attributes(parsing):
    annotate(parsing)
    assert parsing.make_doc("Zebra")[0].shape_ == "Xxxxx"
