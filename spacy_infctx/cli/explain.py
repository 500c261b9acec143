"""`infctx explain`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from spacy_infctx.cli.options import DictionaryFile, Model, Set, parse_settings
from spacy_infctx.errors import InfctxError


def explain(
    model: Model,
    text: Annotated[str, Argument(metavar="TEXT", help="The text itself, in quotes.")],
    html: Annotated[
        Path | None, Option(metavar="FILE", help="Write a web page, in place of the tables.")
    ] = None,
    dictionary: DictionaryFile = None,
    settings: Set = None,
) -> None:
    """Show why the model tags and parses a text as it does."""
    from spacy_infctx.cli.loading import TAGGING, find_component, load_pipeline
    from spacy_infctx.console import say
    from spacy_infctx.storage.atomic import check_output_file, write_file

    if html is not None:
        check_output_file(html, *filter(None, [dictionary]))
    try:
        text.encode()
    except UnicodeEncodeError:
        raise InfctxError("TEXT has bytes that are not in the terminal's encoding.") from None
    nlp = load_pipeline(model, parse_settings(settings), dictionary)
    if (component := find_component(nlp, *TAGGING)) is None:
        raise InfctxError(f"{model} has no tagger or parser to explain.")
    # What later components do, such as merging tokens, is no part of this one's reasons.
    later = nlp.pipe_names[nlp.pipe_names.index(component.name) :]
    explanation = component.explain(nlp(text, disable=later))
    if html is None:
        print(explanation)
    else:
        write_file(html, explanation.to_html().encode())
        say(f"Wrote {html}.")
