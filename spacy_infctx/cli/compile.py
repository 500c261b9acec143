"""`infctx compile`."""

from typing import Annotated

from typer import Argument

from spacy_infctx.cli.options import Set, parse_settings
from spacy_infctx.console import say
from spacy_infctx.errors import InfctxError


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

    from spacy_infctx.cli.ahead.levels import compile_into_cache
    from spacy_infctx.cli.loading import load_pipeline
    from spacy_infctx.kernels.folders import writable_folder

    config = vars(numba.config)
    if config["DISABLE_JIT"]:
        raise InfctxError("NUMBA_DISABLE_JIT is set, so nothing can be compiled.")
    folder = writable_folder(config["CACHE_DIR"])
    if folder is None:
        raise InfctxError("No cache folder can be written. Set NUMBA_CACHE_DIR to one that can.")
    chosen = parse_settings(settings)
    if model is not None:
        load_pipeline(model, chosen)  # to report any fault in it once, and at once
    elif chosen:
        raise InfctxError("--set changes a pipeline's settings, so it needs a MODEL.")
    compile_into_cache(model, chosen)
    say(f"The kernels are compiled. New ones were saved in {folder}.")
