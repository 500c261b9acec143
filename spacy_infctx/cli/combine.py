"""`infctx combine`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from spacy_infctx.console import say


def combine(
    ours: Annotated[str, Argument(metavar="OURS", help="A pipeline that this package trained.")],
    theirs: Annotated[
        str, Argument(metavar="THEIRS", help="Another pipeline, such as da_core_news_md.")
    ],
    out: Annotated[Path, Argument(metavar="OUT", help="The folder to save the result in.")],
) -> None:
    """Save a stand-in for another pipeline: our analysis, with its entities and vectors."""
    from spacy_infctx.cli.combining import combined
    from spacy_infctx.cli.loading import load_any_pipeline, load_pipeline
    from spacy_infctx.cli.train.saving import check_destination, save_pipeline

    check_destination(out)
    nlp, dropped = combined(load_pipeline(ours, {}), load_any_pipeline(theirs))
    save_pipeline(nlp, out)
    say(f"Dropped from {theirs}: {', '.join(dropped) or 'nothing'}.")
    say(f"Saved the pipeline to {out}, with {', '.join(nlp.pipe_names)}.")
