import pickle
from dataclasses import replace

import pytest
import spacy
from spacy import displacy
from spacy.matcher import DependencyMatcher
from spacy.tokens import Doc, DocBin
from spacy.training import Example

from spacy_infctx.errors import InfctxError
from spacy_infctx.pipeline.sentences import doc_to_sentences, sentence_to_doc
from spacy_infctx.treebank import Sentence, project_tree

TEXT = "Den gamle mand læser en bog i haven. Hun drikker kaffe."
DECODERS = ["marginal", "astar", "mcmc", "pcfg"]


def arcs(doc):
    return [(token.head.i, token.dep_) for token in doc]


def assert_well_formed(doc):
    for sentence in doc.sents:
        (root,) = [token for token in sentence if token.head == token]
        assert [token for token in sentence if token.dep_ == "ROOT"] == [root]
        assert sorted(root.subtree) == list(sentence)
        assert all(token.dep_ and "||" not in token.dep_ for token in sentence)


def examples(nlp, sentences):
    return [
        Example(
            Doc(nlp.vocab, one.words, sent_starts=[at == 0 for at in range(len(one.words))]),
            sentence_to_doc(nlp.vocab, one),
        )
        for one in sentences
    ]


def fitted(sentences, base=None, **config):
    nlp = spacy.blank("da")
    nlp.add_pipe("infctx_parser", config={"dependencies": True, **config}).fit(sentences, base=base)
    return nlp


@pytest.mark.parametrize("decoder", DECODERS)
def test_each_decoder_learns_well_formed_trees(make_nlp, danish, decoder):
    nlp = make_nlp(decoder=decoder)
    scores = nlp.evaluate(examples(nlp, danish["dev"]))
    assert scores["dep_uas"] >= scores["dep_las"] > 0.65 and scores["conll_las"] > 0.65
    assert scores["tree_f"] > 0.65
    for doc in nlp.pipe([TEXT, "?", "og og og og og og", "a " * 119, "( ) " * 200]):
        assert_well_formed(doc)


def test_spacys_tools_read_the_result(nlp):
    doc = nlp(TEXT)
    assert (doc[2].dep_, doc[2].head.text, doc[3].dep_) == ("nsubj", "læser", "ROOT")
    assert [token.text for token in doc[2].subtree] == ["Den", "gamle", "mand"]
    assert "Den gamle mand" in [chunk.text for chunk in doc.noun_chunks]
    assert ">nsubj<" in displacy.render(doc, jupyter=False)
    matcher = DependencyMatcher(nlp.vocab)
    subject = {"LEFT_ID": "verb", "REL_OP": ">", "RIGHT_ID": "it", "RIGHT_ATTRS": {"DEP": "nsubj"}}
    matcher.add("clause", [[{"RIGHT_ID": "verb", "RIGHT_ATTRS": {"DEP": "ROOT"}}, subject]])
    assert [words for _, words in matcher(doc)] == [[3, 2], [10, 9]]


def test_the_tree_is_the_projection_of_the_heads(nlp, danish):
    for doc in nlp.pipe(one.text for one in danish["dev"]):
        stored = DocBin(docs=[doc], store_user_data=True).to_bytes()
        for each in doc, *DocBin().from_bytes(stored).get_docs(nlp.vocab):
            for sentence in doc_to_sentences(each):
                assert sentence.tree == project_tree(sentence)


def test_a_cut_sentence_is_one_tree(nlp):
    words = ["Hun", "drikker", "kaffe", ","] * 70
    doc = nlp(Doc(nlp.vocab, words, sent_starts=[at == 0 for at in range(len(words))]))
    (sentence,) = doc.sents
    assert sentence._.tree_repairs == ("cut",)
    assert_well_formed(doc)
    assert sentence._.tree.leaves() == words


def test_whitespace_hangs_on_the_word_before_or_else_the_one_after(nlp):
    doc = nlp("  Hun drikker  kaffe.\n\nHan sover.\n")
    spaces = [(token.i, token.head.i, token.dep_) for token in doc if token.is_space]
    assert spaces == [(0, 1, "dep"), (3, 2, "dep"), (6, 5, "dep"), (10, 9, "dep")]
    assert [sentence.start for sentence in doc.sents] == [0, 7]
    assert_well_formed(doc)
    assert arcs(nlp(" ")) == [(0, "ROOT")] and arcs(nlp("")) == []


def test_given_boundaries_stay_wherever_whitespace_is(nlp):
    words = ["Hun", "sover", "\n", "Han", "sover", "\n", "\t", "Ja"]
    starts = [True, False, True, False, False, True, False, True]
    docs = [Doc(nlp.vocab, words, sent_starts=starts) for _ in range(2)]
    for doc in nlp.pipe(docs):
        assert [token.is_sent_start for token in doc] == starts
        assert_well_formed(doc)


def test_an_earlier_tree_stays_unless_overwritten(make_nlp):
    def parsed(**config):
        nlp, words = make_nlp(**config), ["Hun", " ", "drikker", "kaffe"]
        return nlp(Doc(nlp.vocab, words, heads=[0, 0, 1, 2], deps=["ROOT", "x", "y", "z"]))

    kept = parsed()
    assert arcs(kept) == [(0, "ROOT"), (0, "x"), (1, "y"), (2, "z")]
    assert kept._.tree.children[0].label == "NP"
    assert arcs(parsed(overwrite=True)) == [(2, "nsubj"), (0, "dep"), (2, "ROOT"), (2, "obj")]


def test_k_best_lists_distinct_trees(nlp):
    doc = nlp("Den gamle mand læser en bog i haven.")
    found = nlp.get_pipe("infctx_parser").k_best(doc, 5)
    probabilities = [probability for probability, _ in found]
    assert len({str(tree) for _, tree in found}) == 5 and found[0][1] == doc._.tree
    assert probabilities == sorted(probabilities, reverse=True) and sum(probabilities) <= 1 + 1e-9


@pytest.mark.parametrize("decoder", DECODERS)
def test_results_do_not_depend_on_batch_thread_or_process(make_nlp, danish, decoder):
    texts = [one.text for one in danish["dev"]] * 3
    nlp = make_nlp(decoder=decoder)
    alone = [arcs(nlp(text)) for text in texts]
    copy = pickle.loads(pickle.dumps(make_nlp(decoder=decoder, n_threads=2)))
    assert [arcs(doc) for doc in copy.pipe(texts[::-1])][::-1] == alone


def test_the_tags_are_the_taggers(nlp, danish):
    tagger = spacy.blank("da")
    tagger.add_pipe("infctx_tagger").fit(danish["train"])
    for one in danish["dev"]:
        assert [t.tag_ for t in nlp(one.text)] == [t.tag_ for t in tagger(one.text)]


@pytest.mark.parametrize(
    "config",
    [{"rescore": False}, {"context": "labels", "max_context": 2}, {"recipe": "paper"}],
    ids=str,
)
def test_training_settings(danish, config):
    nlp = fitted(danish["train"][:100], **config)
    assert nlp.evaluate(examples(nlp, danish["dev"]))["dep_las"] > 0.4


def test_odd_treebanks():
    def sentence(words, heads, deps):
        return Sentence(words.split(), ["X"] * len(heads), heads=heads, deps=deps)

    assert arcs(fitted([sentence("a", [0], ["root"])])("a a")) in (
        [(0, "ROOT"), (0, "dep")],
        [(1, "dep"), (1, "ROOT")],
    )
    several = sentence("a b c", [2, 0, 0], ["nmod:poss", "root", "root"])
    long = sentence("d " * 300, list(range(300)), ["root"] + ["next"] * 299)
    nlp = fitted([several] * 5 + [long, replace(several, deps=None)])
    assert arcs(nlp("a b c")) == [(1, "nmod:poss"), (1, "ROOT"), (1, "dep")]
    with pytest.raises(InfctxError, match="cycle"):
        fitted([sentence("a b", [2, 1], ["x", "y"])])


def test_heads_without_relations_give_phrases_as_before(danish):
    bare = [replace(one, deps=None) for one in danish["train"][:30]]
    nlp = fitted(bare)
    doc = nlp(TEXT)
    assert not doc.has_annotation("DEP") and nlp.get_pipe("infctx_parser").relations == ()
    assert doc._.tree == fitted(bare, dependencies=False)(TEXT)._.tree
    assert nlp.evaluate(examples(nlp, danish["dev"]))["dep_las"] is None


def test_adapting_learns_new_relations_and_keeps_the_old(nlp, danish, tmp_path):
    nlp.to_disk(tmp_path)
    new = [
        replace(one, deps=["subject" if dep == "nsubj" else dep for dep in one.deps])
        for one in danish["train"]
    ]
    doc = fitted(new, base=tmp_path)(TEXT)
    assert (doc[2].dep_, doc[5].dep_) == ("subject", "obj")
    assert arcs(fitted(danish["dev"][:1], base=tmp_path)(TEXT)) == arcs(nlp(TEXT))
    with pytest.raises(InfctxError, match="set dependencies = true"):
        fitted(new, base=tmp_path, dependencies=False)
    with pytest.raises(InfctxError, match="heads and relations"):
        fitted([replace(one, deps=None) for one in new], base=tmp_path)


def test_an_informative_sample_trains_phrases(danish):
    with pytest.warns(UserWarning, match='no heads, as candidates is "gold"'):
        assert not fitted(danish["dev"][:8], candidates="gold")(TEXT).has_annotation("DEP")


def test_a_base_without_dependencies_stays_so(danish, tmp_path):
    fitted(danish["train"][:30], dependencies=False).to_disk(tmp_path)
    with pytest.warns(UserWarning, match="base parser has no dependencies"):
        doc = fitted(danish["dev"], base=tmp_path)(TEXT)
    assert not doc.has_annotation("DEP") and doc._.tree is not None
