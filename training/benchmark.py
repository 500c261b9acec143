"""Measure the figures in the docs, and print them as Markdown tables.

    python training/benchmark.py DATA [SECTION...] [--work FOLDER]

Models are trained on each corpus's train part and scored on its dev part. They are kept in the
work folder, so give a new one after changing the code. Run `speed` and `scale` on an idle machine.
"""

import argparse
import importlib
import os
import tempfile
from pathlib import Path

SECTIONS = {
    "columns": "accuracy.columns",
    "tagging": "accuracy.tagging",
    "lemmas": "lemmas.run",
    "compounds": "compounds.run",
    "parsing": "accuracy.parsing",
    "dependencies": "dependencies.run",
    "peers": "accuracy.peers",
    "systems": "systems.run",
    "everyday": "everyday.run",
    "students": "teaching.students",
    "teachers": "teaching.teachers",
    "paper": "paper.run",
    "rescoring": "rescoring.run",
    "text": "text.run",
    "spelling": "spelling.run",
    "confidence": "confidence.run",
    "head-weights": "confidence.head_weights",
    "dictionary": "dictionary.run",
    "adaptation": "adaptation.run",
    "lm": "language_model.run",
    "classes": "class_gain.run",
    "induction": "induction.run",
    "speed": "speed.run",
    "start-up": "start_up.run",
    "serving": "serving.run",
    "scale": "scale.run",
    "output": "output.run",
}
DEFAULT = ["columns", "parsing", "speed"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder of corpora; see docs/accuracy.md")
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)}; default {DEFAULT}")
    parser.add_argument("--work", type=Path, help="where to keep trained models")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(sorted(unknown))}")
    if not arguments.data.is_dir():
        parser.error(f"{arguments.data} is not a folder")
    # One thread for every peer. This must be set before numpy is imported.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    from benchmarks.corpora import Folders

    with tempfile.TemporaryDirectory() as scratch:
        folders = Folders(arguments.data.resolve(), (arguments.work or Path(scratch)).resolve())
        folders.work.mkdir(parents=True, exist_ok=True)
        for section in arguments.sections or DEFAULT:
            module, function = SECTIONS[section].split(".")
            getattr(importlib.import_module(f"benchmarks.{module}"), function)(folders)


if __name__ == "__main__":
    main()
