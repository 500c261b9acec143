import json
from itertools import combinations
from pathlib import Path

import spacy
from spacy.pipeline.functions import merge_noun_chunks
from spacy.tokens import Doc, DocBin

from spacy_infctx.pipeline.sentences import doc_to_sentences
from spacy_infctx.treebank import Sentence, project_tree
from spacy_infctx.treebank.sentence import Multiword

TEXT = "Den gamle mand købte en ny bil i går. Hun så ikke det store hus ved søen."


def test_the_tree_is_projected_from_the_arcs_as_they_were_parsed(nlp):
    doc = nlp(TEXT)
    trees = [str(project_tree(one).children[0]) for one in doc_to_sentences(doc)]
    doc[0].head = doc[4]
    (again,) = DocBin(docs=[doc], store_user_data=True).get_docs(nlp.vocab)
    for each in doc, again:
        assert [str(sentence._.tree) for sentence in each.sents] == trees


def test_a_doc_saved_with_arcs_keeps_its_tree(nlp):
    folder = Path(__file__).parents[2] / "fixtures" / "doc-format-2"
    (doc,) = DocBin().from_disk(folder / "doc.spacy").get_docs(spacy.blank("da").vocab)
    assert str(doc._.tree) == json.loads((folder / "expected.json").read_bytes())["tree"]


def test_there_is_a_tree_after_any_merge_in_a_sentence(nlp):
    for start, end in combinations(range(11), 2):
        doc = nlp(TEXT)
        with doc.retokenize() as retokenizer:
            retokenizer.merge(doc[start:end])
        assert doc._.tree.leaves() == [token.text for token in doc]
        for span in next(doc.sents)._.constituents:
            assert all(child._.parent == span for child in span._.children)


def test_there_is_a_tree_after_merge_noun_chunks(nlp, danish):
    doc = nlp(" ".join(sentence.text for sentence in danish["dev"]))
    size = len(doc)
    assert len(merge_noun_chunks(doc)) < size
    assert doc._.tree.leaves() == [token.text for token in doc]


def test_the_meta_lists_relations(nlp):
    assert {"NOUN", "nsubj", "ROOT"} <= set(nlp.meta["labels"]["infctx_parser"])


def test_a_multiword_token_is_learned_whole():
    def sentence(noun):
        return Sentence(
            ["Va", "à", "le", noun],
            tags := ["VERB", "ADP", "DET", "NOUN"],
            tags,
            heads=[0, 4, 4, 1],
            lemmas=["aller", "à", "le", noun],
            morphs=["Mood=Imp", "", "Definite=Def", ""],
            deps=["root", "case", "det", "obl"],
            multiwords=[Multiword(1, 3, "au")],
        )

    nlp = spacy.blank("xx")
    for name, config in ("parser", {"dependencies": True}), ("lemmatizer", {}):
        nlp.add_pipe(f"infctx_{name}", config=config).fit(map(sentence, ["lit", "port"] * 10))
    word = nlp(Doc(nlp.vocab, ["Va", "au", "lit"]))[1]
    found = word.pos_, str(word.morph), word.lemma_, word.dep_, word.head.text
    assert found == ("ADP", "Definite=Def", "à le", "case", "lit")
