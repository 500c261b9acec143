"""`infctx compile`."""

import warnings
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from spacy_infctx.cli.ahead import compiling_ahead, parts_for
from spacy_infctx.cli.options import Set, parse_settings
from spacy_infctx.console import say
from spacy_infctx.errors import InfctxError
from spacy_infctx.settings import Decoding
from spacy_infctx.starter import starter_folder

if TYPE_CHECKING:
    from spacy.language import Language

# A kernel is compiled when it is first called, so these reach the rare paths too: unknown and
# oddly spelt words, whitespace, one word alone, and a long sentence that no grammar has a tree for.
_TEXTS = [
    "Hun købte 3 røde æbler, f.eks. på torvet. The Cats Slept!\n\n- ha\u00adven  BLAA www.a.dk ☺",
    "x",
    ") og , i ( " * 120,
]
_PIPELINES: list[tuple[str, dict[str, Any]]] = [
    ("tag", {}),
    ("parse", {"dependencies": True}),
    ("parse", {"dependencies": False}),
    ("lm", {}),
]
_DECODINGS = [
    Decoding(),
    Decoding(rescore=False),
    Decoding("astar"),
    Decoding("astar", heuristic="full", proposal="pcfg"),
    Decoding("mcmc", samples=2),
    Decoding("mcmc", samples=2, proposal="pcfg"),
    Decoding("pcfg"),
]


def compile_kernels(
    model: Annotated[
        str | None,
        Argument(
            metavar="[MODEL]",
            help="A pipeline's folder, or an installed pipeline. With none, compile for every "
            "component and decoder, and for training.",
        ),
    ] = None,
    settings: Set = None,
) -> None:
    """Compile a pipeline's kernels ahead, as for a container image."""
    import numba

    from spacy_infctx.cli.loading import load_pipeline
    from spacy_infctx.kernels.folders import writable_folder

    config = vars(numba.config)
    if config["DISABLE_JIT"]:
        raise InfctxError("NUMBA_DISABLE_JIT is set, so nothing can be compiled.")
    folder = writable_folder(config["CACHE_DIR"])
    if folder is None:
        raise InfctxError("No cache folder can be written. Set NUMBA_CACHE_DIR to one that can.")
    if model is not None:
        with compiling_ahead([f"model={model}"]):
            _exercise(load_pipeline(model, parse_settings(settings)))
    elif settings:
        raise InfctxError("--set changes a pipeline's settings, so it needs a MODEL.")
    else:
        with compiling_ahead(parts_for("parse")):
            _compile_everything()
    say(f"The kernels are compiled. New ones were saved in {folder}.")


def _compile_everything() -> None:
    from spacy_infctx.cli.loading import blank_pipeline, find_component
    from spacy_infctx.cli.train.fitting import choose_components, fit_pipeline
    from spacy_infctx.pipeline.corpus import load_sentences

    sentences = load_sentences(starter_folder("da") / "dev.conllu", trees=True)
    for task, settings in _PIPELINES:
        nlp = blank_pipeline("da")
        choose_components(nlp, task, sentences, settings)
        fit_pipeline(nlp, sentences)
        nlp.from_bytes(nlp.to_bytes())
        for decoding in _DECODINGS:
            find_component(nlp, task).decoding = decoding
            _exercise(nlp)


def _exercise(nlp: "Language") -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they would be about the odd text
        # The dependency decoder comes last, since another process has begun with it.
        for name, component in nlp.pipeline:
            if hasattr(component, "k_best") and nlp.get_pipe_meta(name).factory != "infctx_teacher":
                component.k_best(nlp.make_doc(_TEXTS[0])[:4], 2)
        list(nlp.pipe(_TEXTS))
        nlp(_TEXTS[0])
