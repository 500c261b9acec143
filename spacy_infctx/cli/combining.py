"""Putting our tokenizer and components in the place of another pipeline's."""

import warnings
from typing import Any

from spacy.attrs import DEP, HEAD, IDS, LEMMA, MORPH, POS, SENT_START, TAG
from spacy.language import Language
from spacy.pipeline import AttributeRuler
from spacy.util import registry

from spacy_infctx.cli.loading import FACTORIES, find_component
from spacy_infctx.cli.train.credits import meta_entries, requirements, sources_in
from spacy_infctx.cli.train.ud import NOT_STATED
from spacy_infctx.errors import InfctxError
from spacy_infctx.lemmatizer.model import NoLemmas
from spacy_infctx.pipeline.component import Component
from spacy_infctx.pipeline.compounds import InfctxCompounds
from spacy_infctx.pipeline.examples import REMEMBERED

_USUAL_NAMES = {
    FACTORIES["senter"]: "senter",
    FACTORIES["tag"]: "tagger",
    FACTORIES["parse"]: "parser",
    FACTORIES["teacher"]: "tagger",
    FACTORIES["lemmatize"]: "lemmatizer",
}
_ASSIGNED = {
    "token.tag": TAG,
    "token.pos": POS,
    "token.morph": MORPH,
    "token.lemma": LEMMA,
    "token.head": HEAD,
    "token.dep": DEP,
    "token.is_sent_start": SENT_START,
    "doc.sents": SENT_START,
}


def combined(ours: Language, nlp: Language) -> tuple[Language, list[str]]:
    """`nlp`, changed to begin with `ours`, and the names of its components that were dropped."""
    if ours.lang != nlp.lang and "xx" not in (ours.lang, nlp.lang):
        raise InfctxError(f"The pipelines are for two languages: {ours.lang} and {nlp.lang}.")
    meta, dropped = _joined_meta(ours.meta, nlp.meta), _replaced(nlp, _set_by(ours))
    splitters = [name for name, one in ours.components if isinstance(one, InfctxCompounds)]
    dropped += [name for name in splitters if name in nlp.component_names]
    for name in dropped:
        nlp.enable_pipe(name)  # or spaCy would disable the next component of this name
        nlp.remove_pipe(name)

    block = nlp.config["nlp"]["tokenizer"] = ours.config["nlp"]["tokenizer"]
    fitted: Any = ours.tokenizer
    nlp.tokenizer = tokenizer = registry.resolve({"tokenizer": block})["tokenizer"](nlp)
    tokenizer.from_bytes(fitted.to_bytes(exclude=["vocab"]), exclude=["vocab"])

    last = None
    for name, component in ours.pipeline:
        if name in splitters:
            continue
        place: dict[str, Any] = {"after": last} if last else {"first": True}
        last = _free_name(nlp, _USUAL_NAMES.get(ours.get_pipe_meta(name).factory, name), name)
        _add(nlp, last, ours, name, **place)
        if component is find_component(ours, "parse") and not find_component(ours, "tag"):
            last = _add_tagger_of(nlp, last)
    for name in splitters:  # last, as the lemmas may be theirs
        _add(nlp, name, ours, name)
        if name in ours.disabled:
            nlp.disable_pipe(name)
    nlp.meta = meta
    return nlp, dropped


def _add(nlp: Language, name: str, ours: Language, our_name: str, **place: Any) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\[W113\]")  # ours read no vectors
        nlp.add_pipe(our_name, name, source=ours, **place)


def _set_by(ours: Language) -> set[int]:
    """The token attributes that our components set."""
    attributes = set()
    for _, component in ours.pipeline:
        if isinstance(component, Component) and not isinstance(component.model, NoLemmas):
            attributes |= {*component.writes, *[SENT_START] * component.uses_sentences}
    return attributes


def _replaced(nlp: Language, ours: set[int]) -> list[str]:
    """The components that would set any of these attributes, and those that only serve them.

    An attribute ruler loses its patterns that would, and goes only if it has no other.
    """
    names = []
    for name, component in nlp.components:
        assigned = {_ASSIGNED.get(each) for each in nlp.get_pipe_meta(name).assigns}
        if DEP in assigned:
            assigned.discard(SENT_START)  # a parser keeps the boundaries that it finds
        if isinstance(component, AttributeRuler):
            patterns: list[Any] = component.patterns
            kept = [one for one in patterns if not ours & set(map(_attribute, one["attrs"]))]
            component.clear()
            component.add_patterns(kept)
            names += [] if kept else [name]
        elif assigned & ours:
            names.append(name)
    for name, component in nlp.components:
        listeners = getattr(component, "listening_components", None)
        if listeners and set(listeners) <= set(names):
            names.append(name)
    return [name for name in nlp.component_names if name in names]


def _attribute(name: str | int) -> int | None:
    return IDS.get(name.upper()) if isinstance(name, str) else name


def _free_name(nlp: Language, *names: str) -> str:
    if free := [name for name in names if name not in nlp.component_names]:
        return free[0]
    raise InfctxError(f"Both pipelines have a component named {names[-1]!r}. Rename one of them.")


def _add_tagger_of(nlp: Language, parser: str) -> str:
    """Add a parser's own tagger after it, which has work only when the parser is disabled."""
    known = nlp.get_factory_meta(FACTORIES["tag"]).default_config or {}
    settings = {key: value for key, value in nlp.get_pipe_config(parser).items() if key in known}
    del settings["scorer"], settings["overwrite"]
    name = _free_name(nlp, "tagger", FACTORIES["tag"])
    tagger: Any = nlp.add_pipe(FACTORIES["tag"], name, config=settings, after=parser)
    tagger.use(find_component(nlp, "parse").model.tagger)
    return name


def _joined_meta(ours: dict[str, Any], theirs: dict[str, Any]) -> dict[str, Any]:
    """Their scores are left out, as even entities were scored on their own tokens and sentences."""
    name = f"{theirs['lang']}_{theirs['name']}"
    credit = {"name": name, "release": theirs["version"], "role": "pipeline"}
    credit |= {key: theirs[key] for key in ("url", "author") if theirs.get(key)}
    credit["license"] = theirs.get("license") or NOT_STATED
    sources = [credit, *sources_in(theirs)]
    needed = [*requirements(), *theirs.get("requirements", ())]
    return {
        **{key: ours[key] for key in ("version", "performance", REMEMBERED) if key in ours},
        **meta_entries([credit], {**ours, "sources": [*sources_in(ours), *sources]}),
        "name": f"infctx_{theirs['name']}",
        "description": f"A spacy-infctx pipeline, with the other components of {name}.",
        "spacy_version": theirs["spacy_version"],
        "requirements": list(dict.fromkeys(needed)),
    }
