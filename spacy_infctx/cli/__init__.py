"""The `infctx` command.

Each command's module declares its options, and imports spaCy only once it runs, so that help is
instant.
"""

import io
import sys
from collections.abc import Callable

import typer

from spacy_infctx.cli.annotate.command import annotate as _annotate
from spacy_infctx.cli.combine import combine as _combine
from spacy_infctx.cli.compile import compile_kernels as _compile
from spacy_infctx.cli.convert import convert as _convert
from spacy_infctx.cli.correct import correct as _correct
from spacy_infctx.cli.demo import demo as _demo
from spacy_infctx.cli.diff.command import diff as _diff
from spacy_infctx.cli.evaluate import evaluate as _evaluate
from spacy_infctx.cli.explain import explain as _explain
from spacy_infctx.cli.induce import induce as _induce
from spacy_infctx.cli.package.command import package as _package
from spacy_infctx.cli.running import plain_errors
from spacy_infctx.cli.train.command import train as _train

app = typer.Typer(
    help="Train and run fast spaCy pipelines for tokens, sentences, tags, features, lemmas, "
    "dependencies and phrases, and language models.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_COMMANDS: dict[str, Callable[..., None]] = {
    "demo": _demo,
    "train": _train,
    "correct": _correct,
    "evaluate": _evaluate,
    "annotate": _annotate,
    "explain": _explain,
    "diff": _diff,
    "combine": _combine,
    "convert": _convert,
    "induce": _induce,
    "compile": _compile,
    "package": _package,
}
for _name, _command in _COMMANDS.items():
    app.command(_name)(plain_errors()(_command))


def main() -> None:
    if sys.stdout is None:
        sys.exit("Error: Standard output is closed. To discard it, redirect it to a file.")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # whatever the locale, as `annotate` writes
    app(prog_name="infctx")
