"""The arguments and options that several commands take."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from spacy_infctx.errors import InfctxError

Model = Annotated[
    str, Argument(metavar="MODEL", help="A pipeline's folder, or an installed pipeline.")
]
Lang = Annotated[str, Option(help="spaCy's code for the language, such as da.")]
Tags = Annotated[
    Literal["upos", "xpos"] | None, Option(help="Take tags from column 4 or 5 of a CoNLL file.")
]
Encoding = Annotated[str | None, Option(help="The input's encoding. By default it is detected.")]
ReadAs = Annotated[
    Literal["text", "treebank"] | None,
    Option(help="What the input is, where raw text is allowed. By default it is detected."),
]
Paragraphs = Annotated[
    bool, Option("--paragraphs", help="In raw text, join lines up to each blank line.")
]
Jobs = Annotated[int, Option("--jobs", "-j", min=1, help="Processes to annotate text in.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Annotate on this Dask scheduler's workers.")
]
DictionaryFile = Annotated[
    Path | None,
    Option("--dictionary", metavar="FILE", help="A table of your own words: word, pos and lemma."),
]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="A component's setting. May be repeated."),
]


def parse_settings(pairs: Iterable[str] | None) -> dict[str, Any]:
    """KEY=VALUE pairs, where a value is JSON or else a bare string."""
    settings = {}
    for pair in pairs or ():
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not key or not equals:
            raise InfctxError(f"--set takes KEY=VALUE, such as decoder=astar, not {pair!r}.")
        try:
            settings[key] = json.loads(value)
        except (ValueError, RecursionError):
            settings[key] = value
    return settings
