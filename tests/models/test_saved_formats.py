import json
from pathlib import Path

import pytest
import spacy

FIXTURES = Path(__file__).parents[1] / "fixtures"


def analyse(folder, factory, text):
    nlp = spacy.blank("da")
    nlp.add_pipe(factory).from_disk(folder / factory)
    doc = nlp(text)
    if factory == "infctx_lm":
        return {"numbers": [token._.surprisal for token in doc]}
    return {
        "tree": str(doc._.tree),
        "pos": [token.pos_ for token in doc],
        "numbers": [token._.tag_prob for token in doc],
    }


@pytest.mark.parametrize("version", [1])
@pytest.mark.parametrize("factory", ["infctx_tagger", "infctx_parser", "infctx_lm"])
def test_a_saved_model_gives_what_it_gave_when_it_was_saved(version, factory):
    folder = FIXTURES / f"format-{version}"
    saved = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    found, expected = analyse(folder, factory, saved["text"]), saved[factory]
    assert found.pop("numbers") == pytest.approx(expected.pop("numbers"), abs=1e-3)
    assert found == expected
