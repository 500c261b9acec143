"""Runs a step of project.yml: python training/steps.py STEP ARGUMENT...

STEP is convert, train, package, release or infctx.

On Windows, Weasel leaves the quotes around an argument in it. Paths need quotes for their spaces,
so every command that takes a path from a var comes through here.
"""

import json
import runpy
import sys
from itertools import chain
from pathlib import Path
from typing import Any

# project.yml cannot leave an option out, so these values stand for that.
UNSET = {
    ("--silver", "none"),
    ("--paths.silver", "none"),
    ("--examples", "auto"),
    ("--paths.examples", "auto"),
    ("--teacher", "auto"),
    ("--encoder", "auto"),
    ("--scheduler", "none"),
}


def unquote(argument: str) -> str:
    is_quoted = len(argument) > 1 and argument[0] == argument[-1] == '"'
    return argument[1:-1] if is_quoted else argument


def without_unset(arguments: list[str]) -> list[str]:
    kept: list[str] = []
    for argument in arguments:
        kept.append(argument)
        if tuple(kept[-2:]) in UNSET:
            del kept[-2:]
    return kept


def run(module: str, *arguments: str) -> None:
    """As `python -m` would."""
    sys.argv[1:] = arguments
    try:
        runpy.run_module(module, run_name="__main__")
    except SystemExit as stop:
        if stop.code:
            raise


def train(config: str, *arguments: str) -> None:
    """`spacy train`, with the default word list, and with a plain message for bad input."""
    from spacy.util import load_config

    from spacy_infctx.cli.running import plain_errors
    from spacy_infctx.cli.train.credits import meta_entries, requirements, silver_credits
    from spacy_infctx.cli.train.lexicon import AUTO, choose_lexicon
    from spacy_infctx.errors import InfctxError

    options = dict(zip(arguments[::2], arguments[1::2], strict=True))
    lexicon = options.pop("--vars.lexicon")
    with plain_errors():
        own = load_config(config).get("vars", {})
        if "lexicon" not in own:
            print(f"Word list: as {config} says, since it has no vars.lexicon.", file=sys.stderr)
        else:
            asked = (own["lexicon"] or AUTO) if lexicon == AUTO else lexicon
            options["--vars.lexicon"] = choose_lexicon(asked, options["--nlp.lang"])
        for name in ("silver", "examples"):
            if f"--paths.{name}" in options and name not in load_config(config).get("paths", {}):
                raise InfctxError(f"{config} has no paths.{name}, so it cannot use vars.{name}.")
        silver = options.get("--paths.silver")
        entries = meta_entries(silver_credits(Path(silver)), {}) if silver else {}
        run("spacy", "train", config, *chain.from_iterable(options.items()))
    for file in Path(options["--output"]).glob("model-*/meta.json"):
        meta = json.loads(file.read_bytes()) | entries
        meta.update(performance=measured_scores(meta["performance"]), requirements=requirements())
        file.write_text(json.dumps(meta, indent=2))


def measured_scores(scores: dict[str, Any]) -> dict[str, Any]:
    """Those that a package's card should show. spaCy also records 0 for a column that the data
    lacks, and 1 for sentence boundaries that the reader gave to the pipeline."""
    return {
        key: score
        for key, score in scores.items()
        if score and not (key.startswith("sents_") and score == 1)
    }


def main() -> None:
    step, *arguments = without_unset(list(map(unquote, sys.argv[1:])))
    if step == "convert":
        run("convert_splits", *arguments)
    elif step == "train":
        train(*arguments)
    elif step == "package":
        if arguments[0] != "none":
            run("spacy_infctx", "package", *arguments[1:])
    elif step == "release":
        run("release", *arguments)
    elif step == "infctx":
        if arguments[0] == "correct" and arguments[2] in ("auto", "none"):
            sys.exit("Error: Name the file of examples, as in --vars.examples mine.txt.")
        run("spacy_infctx", *arguments)
    else:
        sys.exit(__doc__)


if __name__ == "__main__":
    main()
