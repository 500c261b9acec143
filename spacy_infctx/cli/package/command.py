"""The options of `infctx package`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from spacy_infctx.cli.options import Model


def package(
    model: Model,
    folder: Annotated[Path, Argument(metavar="FOLDER", help="Where to put the wheels.")],
    name: Annotated[str, Option(help="The package installs as LANG_NAME, such as da_NAME.")],
    version: Annotated[
        str | None, Option(help="The package's version. By default it is the pipeline's.")
    ] = None,
) -> None:
    """Write wheels of a pipeline, with its compiled kernels, and of spacy-infctx."""
    from spacy_infctx.cli.package.run import write_package

    write_package(model, folder, name, version)
