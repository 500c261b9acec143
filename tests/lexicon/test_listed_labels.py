"""A homograph's classes, in a made-up language whose nouns and verbs may both end in -er."""

import random

import pytest
import spacy
from spacy.tokens import Doc

from spacy_infctx.treebank import Sentence


@pytest.fixture(scope="module")
def nlp(tmp_path_factory):
    rng = random.Random(0)
    letters = ["bdfhklmv", "aiouy", "lmnr", "dfkpt"]
    stems = sorted({"".join(map(rng.choice, letters)) for _ in range(700)})
    rng.shuffle(stems)
    nouns, verbs = [x + rng.choice(["", "er"]) for x in stems[::2]], [*stems[1::2], "zab", "zob"]
    rows = [(x + end, x) for x in [*nouns, "zaber"] for end in ("", "en", "ens")]
    rows += [(x + end, x + "e") for x in verbs for end in ("e", "er", "ede")]
    (file := tmp_path_factory.mktemp("list") / "list.tsv").write_text(
        "form\tlemma\n" + "".join(f"{form}\t{lemma}\n" for form, lemma in rows)
    )
    tags = ["PRON", "VERB", "DET", "NOUN"]
    sentences = [
        Sentence(["vi", verb + "er", "en", rng.choice(nouns)], tags, tags)
        for verb in verbs * 2 + ["zab", "zob"] * 25
    ]
    rng.shuffle(sentences)
    nlp = spacy.blank("xx")
    nlp.add_pipe("infctx_tagger").fit(sentences, lexicon=str(file))
    return nlp


def tags(nlp, text):
    return [token.pos_ for token in nlp(Doc(nlp.vocab, text.split()))]


def test_a_common_word_takes_another_class_only_if_the_list_allows_it(nlp, tmp_path):
    nlp.to_disk(tmp_path)
    for each in nlp, spacy.load(tmp_path):
        assert tags(each, "vi zaber en zaber") == ["PRON", "VERB", "DET", "NOUN"]
        assert tags(each, "vi zober en zober")[3] == "VERB"
