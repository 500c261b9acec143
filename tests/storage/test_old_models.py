"""Each released format's fixture on the kinds of text that later releases learned to read.

`everyday.json` has what the present code makes of them. Unlike `expected.json` it may change, when
a wrong result is corrected: run this file as a script, and read the difference. The floors under
the scores never fall.
"""

import json
from pathlib import Path

import pytest
import spacy

from spacy_infctx.cli.scoring import score
from spacy_infctx.pipeline.corpus import load_sentences
from spacy_infctx.starter import starter_folder
from spacy_infctx.storage.envelope import FORMAT

FIXTURES = Path(__file__).parents[1] / "fixtures"
VERSIONS = range(1, FORMAT + 1)
TEXTS = {
    "markup": [
        "Hun købte <b>tre</b> æbler.",
        "<p>Han sover</p><p>Vi spiser &amp; drikker</p>",
        "Læs **hele** [bogen](https://example.org/bog) i dag.[3] Den er god.",
    ],
    "abbreviations": [
        "Skoene er i stl. 42 og koster 500 kr. Hun er cand.it. fra Aarhus.",
        "Vi så huse, biler osv.",
        "Mødet er den 3. Maj 2024. Det var i 2019.Ejeren kom.",
    ],
    "short lines": [
        "Hej Jonas\nTak for din besked\nVi ses i morgen",
        "Indkøb\n- mælk\n- brød",
        "Sagen blev behand-\nlet i går, og Peter Hansen Kom hjem.",
    ],
    "lemmas": ["Haverne og æblerne sover.", "Ved stationen er der åbnet en billig frisør."],
}
PRESETS = [
    ("Sluk lyset.", 0, "pos_", "VERB"),
    ("Hun så en and.", 1, "tag_", "ADV"),
    ("Bilen har vi solgt.", 0, "dep_", "obj"),
    ("Hun købte æbler.", 2, "lemma_", "frugt"),
]
# F1 on the starter data's dev part as running text, as its release, or else 0.3, scored each.
FLOORS = {
    1: {"tokens": 1.0, "sentences": 1.0, "upos": 0.774},
    2: {
        "tokens": 1.0,
        "sentences": 1.0,
        "upos": 0.766,
        "ufeats": 0.717,
        "lemmas": 0.786,
        "las": 0.479,
    },
    3: {
        "tokens": 1.0,
        "sentences": 1.0,
        "upos": 0.782,
        "ufeats": 0.721,
        "lemmas": 0.802,
        "las": 0.495,
    },
    4: {
        "tokens": 1.0,
        "sentences": 1.0,
        "upos": 0.778,
        "ufeats": 0.737,
        "lemmas": 0.806,
        "las": 0.540,
    },
}


def pipeline(version):
    folder = FIXTURES / f"format-{version}"
    if version == 1:
        nlp = spacy.blank("da")
        nlp.add_pipe("infctx_parser").from_disk(folder / "infctx_parser")
        return nlp
    nlp = spacy.blank("xx", config={"nlp": {"tokenizer": {"@tokenizers": "infctx.Tokenizer.v1"}}})
    nlp.tokenizer.from_disk(folder / "tokenizer")
    nlp.add_pipe("infctx_senter").from_disk(folder / "infctx_senter")
    nlp.add_pipe("infctx_parser", config={"dependencies": True}).from_disk(folder / "dependencies")
    nlp.add_pipe("infctx_lemmatizer").from_disk(folder / "infctx_lemmatizer")
    return nlp


def results(nlp):
    def columns(doc):
        return [
            " ".join(f"{t.text}/{t.lemma_}/{t.tag_}/{t.dep_}/{t.head.i}" for t in sentence)
            for sentence in doc.sents
        ]

    found = {kind: [columns(nlp(text)) for text in texts] for kind, texts in TEXTS.items()}
    found["presets"] = []
    for text, token, attribute, value in PRESETS:
        doc = nlp.make_doc(text)
        setattr(doc[token], attribute, value)
        found["presets"].append(columns(nlp(doc)))
    return found


def dev_scores(nlp):
    gold = load_sentences(starter_folder("da") / "dev.conllu")
    return score(nlp, gold, running_text=True)["conll18"]


@pytest.mark.parametrize("version", VERSIONS)
def test_everyday_text(version):
    saved = (FIXTURES / f"format-{version}" / "everyday.json").read_text("utf-8")
    assert results(pipeline(version)) == json.loads(saved)


@pytest.mark.parametrize("version", VERSIONS)
def test_an_old_model_scores_no_worse(version):
    scores = dev_scores(pipeline(version))
    assert {name: floor for name, floor in FLOORS[version].items() if scores[name] < floor} == {}


@pytest.mark.parametrize("version", VERSIONS[1:])
def test_an_old_senter_decides_line_breaks(version):
    nlp = pipeline(version)
    texts = "Hej Jonas\nTak for din besked.", "Mødet bliver holdt i\nAarhus på fredag.", "mælk\næg"
    assert [len(list(nlp(text).sents)) for text in texts] == [2, 1, 2]


if __name__ == "__main__":
    for version in VERSIONS:
        text = json.dumps(results(pipeline(version)), ensure_ascii=False, indent=1)
        (FIXTURES / f"format-{version}" / "everyday.json").write_text(text + "\n", "utf-8")
