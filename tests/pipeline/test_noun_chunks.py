"""Names and codes in noun chunks, whatever tags a treebank gives them."""

import pytest
import spacy
from spacy.tokens import Doc

from spacy_infctx import noun_chunks


@pytest.mark.parametrize(
    "text, chunks",
    [
        ("hos/ADP/1/case Lund/PROPN/1/ROOT Kemisk/ADJ/4/amod i/ADP/4/case Ry/PROPN/1/nmod",
         ["Lund Kemisk", "Ry"]),
        ("gav/VERB/0/ROOT Bo/PROPN/0/iobj Dansk/ADJ/3/amod Ordbog/NOUN/0/obj",
         ["Bo", "Dansk Ordbog"]),
        ("er/AUX/2/cop Bo/PROPN/2/nsubj dansk/ADJ/2/ROOT", ["Bo"]),
        ("tog/VERB/0/ROOT omega-3/NUM/0/obj", ["omega-3"]),
        ("tog/VERB/0/ROOT 10-12/NUM/0/obj", []),
        ("fik/VERB/0/ROOT sushi/X/0/obj osv./X/0/advmod", ["sushi"]),
    ],
)  # fmt: skip
def test_chunks(text, chunks):
    words, pos, heads, deps = map(list, zip(*(x.split("/") for x in text.split()), strict=True))
    doc = Doc(spacy.blank("da").vocab, words, pos=pos, heads=list(map(int, heads)), deps=deps)
    assert [doc[start:end].text for start, end, _ in noun_chunks(doc)] == chunks
