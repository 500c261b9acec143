"""The reasons against the decoders, the treebank and the templates."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from spacy.tokens import Doc

from spacy_infctx.decode.astar import Search, search
from spacy_infctx.decode.decoders import k_best
from spacy_infctx.decode.dynamic import inside_outside, viterbi
from spacy_infctx.explanation import arc_terms, phrase_terms, tag_terms
from spacy_infctx.explanation.wording import label_name, terms_of
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.lexicon.labels import Label
from spacy_infctx.linear.templates import split_cell
from spacy_infctx.parser.dependencies.templates import layer_templates
from spacy_infctx.parser.phrases import templates as phrase_templates
from spacy_infctx.parser.recipes import PARSER_FILE
from spacy_infctx.settings import Decoding, Training
from spacy_infctx.storage.migrations.format_1_templates import PARSER_TEMPLATES, TAGGER_TEMPLATES
from spacy_infctx.tagger import templates as tag_templates
from spacy_infctx.tagger.recipes import train_tagger
from spacy_infctx.tagger.sequence import LatticePruning
from spacy_infctx.treebank import Sentence

KINDS = ["tagger", "dependencies", "phrases", "paper tagger", "paper phrases"]
WORDS = ["Den", "glorpe", "mand", "har", "solgt", "huset", "til", "en", "ven", "."]


def explained(make, kind, words=WORDS, **settings):
    nlp, component = make(kind, **settings)
    doc = Doc(nlp.vocab, words, sent_starts=[True] + [False] * (len(words) - 1))
    return component, component.explain(doc).sentences[0]


def decisions(sentence):
    return [one for word in sentence.words for one in (word.label, word.attachment) if one]


def last_stage(model, kind, decoding):
    """The forest that the last decoder is given, and the layer over it."""
    batch = Batch.of([WORDS])
    if "tagger" in kind:
        return model.unscored(*model.read(batch), decoding.decoder == "pcfg"), model.rescorer
    if "phrases" in kind:
        return model.unscored(batch, decoding)[0], model.rescorer
    tokens = model.tabulator.tabulate(*model.tagger.tag_chunk(batch, decoding))
    (found,) = model.searches(tokens, decoding, None)
    return found.unscored, found.weighing


@pytest.mark.parametrize("decoder", ["marginal", "astar", "mcmc", "pcfg"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_parts_add_up_to_the_decoders_own_score(make, kind, decoder):
    component, sentence = explained(make, kind, decoder=decoder, heuristic="full", samples=2000)
    parts, decoding = sentence.searches[-1].parts, component.decoding
    unscored, layer = last_stage(component.model, kind, decoding)
    forest = unscored.solve(layer, decoding)[0]
    graph, scores, constant = forest.graph, forest.edges.proposal, 0.0
    if kind == "dependencies" and decoder != "pcfg":
        # This decoder's scores are shifted so that the whole forest's is 0.
        before = unscored.refined()[0]
        unshifted = layer.hpyp_weight * before.edges.proposal + unscored.describe()
        constant = inside_outside(graph, unshifted).inside[0]
    # Minimum risk need not choose the very best analysis, so the first few are listed.
    if decoder in ("astar", "mcmc"):
        options = Search(4096, True, layer.hpyp_weight if layer else 1.0, 20)
        found = search(forest, unscored.scorer, inside_outside(graph, scores).inside, options)
    else:
        found = k_best(graph, scores, 20)
    own = found.score[: 1 if decoder in ("astar", "pcfg") else found.first[1]] + constant
    assert np.abs(own - sum(parts.values())).min() < 1e-3
    assert ("features" in parts) == (decoder != "pcfg" and kind != "paper phrases")


def test_a_lead_is_the_log_odds_of_the_one_call_decoder(make):
    """Where one word alone has a choice, and that of two, an analysis's odds are its label's."""
    treebank = [Sentence(["a", word], [tag, "E"]) for tag, word in [("X", "c"), ("Y", "d")] * 40]
    tagger = replace(train_tagger(treebank, Training()), pruning=LatticePruning(0.0, 0.0, 0.0))
    nlp, component = make("tagger")
    component.use(tagger)
    decision = component.explain(nlp.make_doc("a c")).sentences[0].words[0].label
    found = tagger.candidates(*tagger.read(Batch.of([["a", "c"]])), Decoding())
    posterior = np.sort(found.posterior[: found.first[1]])[::-1]
    assert [(one.name, one.seen) for one in decision.rivals[:2]] == [("X", 40), ("Y", 40)]
    assert [one.probability for one in decision.rivals[:2]] == pytest.approx(posterior[:2])
    lead = sum(decision.contrast.parts.values())
    assert lead == pytest.approx(np.log(posterior[0] / posterior[1]), abs=1e-4)
    weights = {one.description: one.weight for one in decision.contrast.features}
    assert weights['next word is "c"'] > 0


def test_a_lead_over_a_rival_head_is_a_difference_of_two_trees_scores(make):
    component, sentence = explained(make, "dependencies", decoder="astar")
    unscored, layer = last_stage(component.model, "dependencies", component.decoding)
    forest = unscored.rescored(layer)
    heuristic = viterbi(forest.graph, forest.edges.proposal).inside
    found = search(forest, unscored.scorer, heuristic, Search(4096, True, layer.hpyp_weight, 200))
    gaps = found.score[0] - found.score[: found.first[1]]
    contested = [word.attachment for word in sentence.words]
    contested = [one for one in contested if one.rivals[1:] and one.rivals[1].probability]
    assert contested
    for decision in contested:
        assert np.abs(gaps - sum(decision.contrast.parts.values())).min() < 1e-3


@pytest.mark.parametrize("kind", KINDS)
def test_each_back_off_is_a_mixture_and_all_make_up_the_hpyps_score(make, kind):
    component, sentence = explained(make, kind)
    for decision in decisions(sentence):
        assert sum(one.probability for one in decision.rivals) == pytest.approx(1, abs=0.02)
        for backoff in decision.backoffs:
            shorter = backoff.base
            for step in reversed(backoff.steps):
                assert step.probability == pytest.approx(step.own + step.backoff * shorter, 1e-4)
                assert 0 < step.backoff <= 1 and (step.count or 0) <= step.total
                shorter = step.probability
            assert backoff.matched == max((len(step.context) for step in backoff.steps), default=0)
    if "tagger" in kind:
        ends = [
            (one.steps or [None])[0] or one
            for word in sentence.words
            for one in word.label.backoffs
        ]
        total = np.log([getattr(one, "probability", None) or one.base for one in ends]).sum()
        # Only the end of the sentence, which is nearly certain after a full stop, has no word.
        whole = sentence.searches[0].parts["HPYP"] / component.model.rescorer.hpyp_weight
        assert total - 0.5 < whole < total


def test_the_counts_are_those_of_the_treebank(make, starters):
    train, counts = starters["da", "train"], Counter()
    for one in train:
        labels = map(Label, one.tags, one.pos, one.morphs)
        history = ["the sentence's start", *map(label_name, labels), "the end"]
        for end in range(1, len(history)):
            for start in range(end):
                context = tuple(reversed(history[start:end]))
                counts.update([context, (context, f"the label {history[end]}")])
    sentence = explained(make, "tagger", train[0].words)[1]
    rules = [word.label.backoffs[0] for word in sentence.words]
    steps = [(one.outcome, step) for one in rules for step in one.steps]
    assert max(one.matched for one in rules) > 1
    for outcome, step in steps:
        assert step.total == counts[step.context]
        assert step.count in (None, counts[step.context, outcome])
    assert sum(step.count is not None for _, step in steps) > len(rules)


def test_counts_are_saved_and_an_adapted_model_admits_to_having_none(make, kinds, starters):
    nlp, component = make("dependencies")
    before = component.explain(nlp("Hun sover."))
    component.use(PARSER_FILE.load(PARSER_FILE.dump(component.model), "it"))
    assert str(component.explain(nlp("Hun sover."))) == str(before)
    assert "Counts are missing" not in str(before)
    nlp, component = make("tagger")
    component.use(
        train_tagger(starters["da", "dev"], Training(rescore=False), base=kinds["tagger"])
    )
    assert "Counts are missing" in str(component.explain(nlp("Hun sover.")))


@pytest.mark.parametrize("kind", KINDS[:3])
def test_astar_shows_its_expansions_and_mcmc_its_acceptance(make, kind):
    def last(**settings):
        return explained(make, kind, **settings)[1].searches[-1]

    assert (last().expansions, last().acceptance) == (None, None)
    greedy, wide = last(decoder="astar", beam=1), last(decoder="astar", proposal="pcfg")
    assert greedy.expansions == greedy.fewest_expansions
    assert wide.expansions >= wide.fewest_expansions >= len(WORDS)
    # A proposal from the HPYP's own posteriors is nearer to the target than the baseline's.
    near, far = (last(decoder="mcmc", proposal=name, samples=500) for name in ("context", "pcfg"))
    assert 0 < far.acceptance < near.acceptance <= 1


@pytest.mark.parametrize(
    ("glossary", "templates", "oldest"),
    [
        (tag_terms.GLOSSARY, tag_templates.default_templates(is_large=True), TAGGER_TEMPLATES),
        (phrase_terms.GLOSSARY, phrase_templates.default_templates(), PARSER_TEMPLATES),
        (arc_terms.GLOSSARY, layer_templates(), None),
    ],
)
def test_every_template_and_attribute_has_words(glossary, templates, oldest):
    terms = templates.terms
    assert set(terms.columns) == set(glossary.columns)
    named = {name.rpartition(".")[2] for name in [*glossary.scalars, *glossary.anchors]}
    assert named == set(terms.scalars)
    for each in [templates, *([templates.from_fields(terms, oldest)] if oldest else [])]:
        for group, own in each.groups.items():
            for term in {term for template in own for term in terms_of(template)}:
                is_scalar = term in terms.scalars
                name = term if is_scalar else split_cell(term)[0] or terms.scalars[0]
                words = glossary.scalars if is_scalar else glossary.anchors
                assert name in words or f"{group}.{name}" in words, (group, term)
