"""`infctx correct`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from spacy_infctx.cli.options import Model
from spacy_infctx.console import say, warn


def correct(
    model: Model,
    examples: Annotated[
        Path, Argument(metavar="EXAMPLES", help="A file of sentences with a few words marked.")
    ],
    out: Annotated[
        Path, Argument(metavar="OUT", help="The folder to save the result in. It may be MODEL.")
    ],
) -> None:
    """Mend a pipeline's errors from examples, without training it again."""
    from spacy_infctx.cli.loading import load_pipeline
    from spacy_infctx.cli.train.saving import check_destination, save_pipeline
    from spacy_infctx.pipeline import correction

    check_destination(out)
    nlp = load_pipeline(model, {})
    faults = correction.correct(nlp, examples)
    save_pipeline(nlp, out)
    for fault in faults:
        warn(fault)
    left = (
        f"{len(faults)} of the examples could not be mended" if faults else "Every example is right"
    )
    say(f"{left}. Saved the pipeline to {out}.")
