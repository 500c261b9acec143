"""The entry points that spaCy finds.

spaCy imports this module whenever any pipeline is created, so each function imports what it
needs only when it is called.
"""

from collections.abc import Callable, Iterable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from spacy.language import Language
from spacy.training import Example
from spacy.util import registry

from spacy_infctx.kernels.collector import collector_paused
from spacy_infctx.settings import Decoding, Training
from spacy_infctx.teacher.settings import TeacherSettings

_TAGGING_DEFAULTS = {
    "decoder": Decoding.decoder,
    "heuristic": Decoding.heuristic,
    "proposal": Decoding.proposal,
    "beam": Decoding.beam,
    "samples": Decoding.samples,
    "n_threads": Decoding.n_threads,
    "overwrite": False,
    "rescore": Training.rescore,
    "seed": Training.seed,
    "seating": Training.seating,
    "max_context": Training.max_context,
    "recipe": Training.recipe,
    "candidates": Training.candidates,
    "morphology": Training.morphology,
}
_SENTENCES = ["token.is_sent_start", "doc.sents"]
_TAGS = [
    "token.tag",
    "token.pos",
    "token.morph",
    "token._.tag_prob",
    "doc._.tree",
    "span._.tree",
    *_SENTENCES,
]


@Language.factory(
    "infctx_tagger",
    assigns=_TAGS,
    default_config={**_TAGGING_DEFAULTS, "scorer": {"@scorers": "infctx.tagger_scorer.v1"}},
    default_score_weights={"tag_acc": 1.0, "pos_acc": 0.0, "morph_acc": 0.0},
)
def make_tagger(
    nlp: Language,
    name: str,
    decoder: str,
    heuristic: str,
    proposal: str,
    beam: int,
    samples: int,
    n_threads: int,
    overwrite: bool,
    rescore: bool,
    seed: int,
    seating: str,
    max_context: int | None,
    recipe: str,
    candidates: str,
    scorer: Callable | None,
    morphology: bool = Training.morphology,
) -> Callable:
    settings = _settings(locals())
    with collector_paused():
        from spacy_infctx.pipeline.tagger import InfctxTagger

    return InfctxTagger(name, **settings)


@Language.factory(
    "infctx_parser",
    assigns=[*_TAGS, "token.head", "token.dep", "token._.head_prob", "span._.tree_repairs"],
    default_config={
        **_TAGGING_DEFAULTS,
        "context": Training.context,
        "dependencies": Training.dependencies,
        "effort": Decoding.effort,
        "scorer": {"@scorers": "infctx.parser_scorer.v1"},
    },
    default_score_weights={
        "tag_acc": 0.0,
        "pos_acc": 0.0,
        "morph_acc": 0.0,
        "dep_uas": 0.0,
        "dep_las": 0.0,
        "dep_las_per_type": None,
        "conll_uas": None,
        "conll_las": None,
        "tree_p": 0.0,
        "tree_r": 0.0,
        "tree_f": 1.0,
        "tree_exact": 0.0,
        "tree_p_40": 0.0,
        "tree_r_40": 0.0,
        "tree_f_40": 0.0,
        "tree_exact_40": 0.0,
    },
)
def make_parser(
    nlp: Language,
    name: str,
    decoder: str,
    heuristic: str,
    proposal: str,
    beam: int,
    samples: int,
    n_threads: int,
    overwrite: bool,
    rescore: bool,
    seed: int,
    seating: str,
    max_context: int | None,
    recipe: str,
    candidates: str,
    context: str,
    scorer: Callable | None,
    morphology: bool = Training.morphology,
    dependencies: bool = Training.dependencies,
    effort: str = Decoding.effort,
) -> Callable:
    settings = _settings(locals())
    with collector_paused():
        from spacy_infctx.pipeline.parser import InfctxParser

    return InfctxParser(name, vocab=nlp.vocab, **settings)


@Language.factory(
    "infctx_teacher",
    assigns=[*_TAGS, "token.head", "token.dep", "token._.head_prob"],
    default_config={
        **asdict(TeacherSettings()),
        "overwrite": False,
        "scorer": {"@scorers": "infctx.teacher_scorer.v1"},
    },
    default_score_weights={
        "tag_acc": 0.5,
        "pos_acc": 0.0,
        "morph_acc": 0.0,
        "dep_uas": 0.0,
        "dep_las": 0.5,
        "dep_las_per_type": None,
        "conll_uas": None,
        "conll_las": None,
    },
)
def make_teacher(
    nlp: Language,
    name: str,
    encoder: str,
    layers: int | None,
    epochs: int | None,
    learning_rate: float,
    seed: int,
    device: str,
    bfloat16: bool,
    overwrite: bool,
    scorer: Callable | None,
) -> Callable:
    settings = _settings(locals())
    with collector_paused():
        from spacy_infctx.pipeline.teacher import InfctxTeacher

    return InfctxTeacher(name, vocab=nlp.vocab, **settings)


@Language.factory(
    "infctx_lemmatizer",
    assigns=["token.lemma"],
    default_config={"overwrite": False, "scorer": {"@scorers": "infctx.lemmatizer_scorer.v1"}},
    default_score_weights={"lemma_acc": 1.0},
)
def make_lemmatizer(nlp: Language, name: str, overwrite: bool, scorer: Callable | None) -> Callable:
    with collector_paused():
        from spacy_infctx.pipeline.lemmatizer import InfctxLemmatizer

    return InfctxLemmatizer(name, overwrite=overwrite, scorer=scorer)


@Language.factory("infctx_compounds", assigns=["token._.parts"])
def make_compounds(nlp: Language, name: str) -> Callable:
    with collector_paused():
        from spacy_infctx.pipeline.compounds import InfctxCompounds

    return InfctxCompounds(name)


@Language.factory(
    "infctx_lm",
    assigns=["token._.surprisal", "doc._.perplexity", "span._.perplexity", *_SENTENCES],
    default_config={
        "seed": Training.seed,
        "seating": Training.seating,
        "max_context": Training.max_context,
        "gibbs_samples": Training.gibbs_samples,
        "scorer": {"@scorers": "infctx.lm_scorer.v1"},
    },
    # Lower is better, so it is shown but adds nothing to the score that training maximises.
    default_score_weights={"perplexity": 0.0},
)
def make_lm(
    nlp: Language,
    name: str,
    seed: int,
    seating: str,
    max_context: int | None,
    gibbs_samples: int,
    scorer: Callable | None,
) -> Callable:
    settings = _settings(locals())
    with collector_paused():
        from spacy_infctx.pipeline.language_model import InfctxLanguageModel

    return InfctxLanguageModel(name, **settings)


@Language.factory(
    "infctx_senter",
    assigns=_SENTENCES,
    default_config={"scorer": {"@scorers": "infctx.senter_scorer.v1"}},
    # Not shown in training, where the readers give each example its gold boundaries.
    default_score_weights={"sents_f": None, "sents_p": None, "sents_r": None},
)
def make_senter(nlp: Language, name: str, scorer: Callable | None) -> Callable:
    with collector_paused():
        from spacy_infctx.pipeline.senter import InfctxSenter

    return InfctxSenter(name, scorer=scorer)


@Language.factory("infctx_dictionary", retokenizes=True, default_config={"path": None})
def make_dictionary(nlp: Language, name: str, path: str | Path | None) -> Callable:
    with collector_paused():
        from spacy_infctx.pipeline.dictionary import InfctxDictionary

        return InfctxDictionary(nlp, name, path=path)


def _settings(arguments: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in arguments.items() if key not in ("nlp", "name")}


@registry.tokenizers("infctx.Tokenizer.v1")
def make_tokenizer() -> Callable:
    from spacy_infctx.pipeline.tokenizer import create_tokenizer

    return create_tokenizer


@registry.callbacks("infctx.disable_compounds.v1")
def make_compounds_disabler() -> Callable[[Language], Language]:
    from spacy_infctx.pipeline.compounds import disable_compounds

    return disable_compounds


@registry.readers("infctx.Treebank.v1")
def make_treebank_reader(
    path: str | Path | None,
    tags: str | None = None,
    encoding: str | None = None,
    trees: bool = False,
) -> Callable[[Language], Iterable[Example]]:
    from spacy_infctx.pipeline.corpus import treebank_examples

    return partial(treebank_examples, path=path, tags=tags, encoding=encoding, trees=trees)


@registry.scorers("infctx.tagger_scorer.v1")
def make_tagger_scorer() -> Callable:
    from spacy_infctx.pipeline.scoring import score_tags

    return score_tags


@registry.scorers("infctx.parser_scorer.v1")
def make_parser_scorer() -> Callable:
    from spacy_infctx.pipeline.scoring import score_tags_and_trees

    return score_tags_and_trees


@registry.scorers("infctx.teacher_scorer.v1")
def make_teacher_scorer() -> Callable:
    from spacy_infctx.pipeline.scoring import score_tags_and_dependencies

    return score_tags_and_dependencies


@registry.scorers("infctx.senter_scorer.v1")
def make_senter_scorer() -> Callable:
    from spacy.pipeline.senter import senter_score

    return senter_score


@registry.scorers("infctx.lemmatizer_scorer.v1")
def make_lemmatizer_scorer() -> Callable:
    from spacy_infctx.pipeline.scoring import score_lemmas

    return score_lemmas


@registry.scorers("infctx.lm_scorer.v1")
def make_lm_scorer() -> Callable:
    from spacy_infctx.pipeline.scoring import score_perplexity

    return score_perplexity
