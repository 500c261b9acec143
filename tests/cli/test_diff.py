import pytest
import spacy
from spacy.tokens import Doc

from spacy_infctx.cli.diff.differences import Differences
from spacy_infctx.cli.diff.report import report


def test_a_worked_example():
    vocab, differences = spacy.blank("da").vocab, Differences()
    a = Doc(
        vocab,
        ["Se", "kap", ".", "Nets", "\n", "går", "\x07"],
        [True, False, True, False, False, False, False],
        sent_starts=[True, False, False, True, False, False, False],
        pos=["VERB", "NOUN", "PUNCT", "NOUN", "SPACE", "VERB", "X"],
        morphs=["", "", "", "Case=Gen|Number=Sing", "", "", ""],
    )
    b = Doc(
        vocab,
        ["Se", "kap.", "Nets", "\n", "går", "\x07"],
        [True, True, False, False, False, False],
        sent_starts=[True] + [False] * 5,
        pos=["VERB", "NOUN", "PROPN", "X", "VERB", "X"],
        morphs=["", "", "Number=Sing", "", "", ""],
        lemmas=["se"] * 6,
    )
    differences.add(a, b)
    found = {
        name: (own.different, own.compared, dict(own.changes))
        for name, own in differences.columns.items()
        if own.compared
    }
    assert found == {
        "tokens": (2, 6, {"kap . → kap.": 1}),
        "sentences": (2, 2, {"boundary removed after .": 1}),
        "pos": (1, 4, {"NOUN → PROPN": 1}),
        "morph": (1, 4, {"Case=Gen → (none)": 1}),
    }
    text = report(differences, 5)
    assert "25.00%" in text and "Only B sets: lemma." in text
    assert "Se kap. [Nets] går\\x07\n" in text


def test_a_pipeline_agrees_with_itself(infctx, parser, text_file):
    output = infctx("diff", parser, parser, text_file).stdout
    assert "The pipelines agree" in output
    assert output.count(" 0.00%") == 7


def test_it_shows_what_a_dictionary_changed(infctx, parser, tagger, tmp_path):
    nlp = spacy.load(parser)
    nlp.add_pipe("infctx_dictionary", first=True).add("zyxer", "INTJ", lemma="xyz")
    nlp.to_disk(tmp_path / "new")
    output = infctx("diff", parser, tmp_path / "new", stdin="Hun sover.\nHun zyxer.\n").stdout
    assert "→ INTJ\n           Hun [zyxer].\n" in output and "→ xyz" in output
    assert "Only A sets: head, dep." in infctx("diff", parser, tagger, stdin="Hun sover.").stdout


@pytest.mark.parametrize(("file", "cause"), [("missing.txt", "missing.txt"), ("-", "no text")])
def test_bad_input(infctx, tagger, file, cause):
    assert cause in infctx.error("diff", tagger, tagger, file, stdin="\n")
