"""The steps of `spacy project run release`, for the pipelines that a plan names."""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import venv
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import srsly

from spacy_infctx.cli import app

MODELS, WHEELS = Path("models"), Path("packages", "release")
_SIZES = "sm", "lg"
_ANALYSE = """
import spacy, sys
doc = spacy.load(sys.argv[1])(sys.argv[2])
print(ascii([(t.text, t.lemma_, t.tag_, str(t.morph), t.head.i, t.dep_) for t in doc]))
"""


class Pipeline(NamedTuple):
    lang: str
    size: str
    plan: dict[str, Any]  # its language's

    @property
    def name(self) -> str:
        return f"{self.lang}_infctx_{self.size}"

    @property
    def folder(self) -> Path:
        return MODELS / self.name


def read_plan(file: Path, langs: str) -> Iterator[Pipeline]:
    try:
        plan = dict(srsly.read_yaml(file))
    except (ValueError, TypeError) as error:
        sys.exit(f"Error: Cannot read the plan {file}: {error}")
    for lang in plan if langs == "all" else langs.split(","):
        if lang not in plan:
            sys.exit(f"Error: {file} has no language {lang!r}. It has {', '.join(plan)}.")
        if missing := {"treebank", "text", "floors", "sample"} - set(plan[lang]):
            sys.exit(f"Error: {file} gives no {min(missing)} for {lang}.")
        yield from (Pipeline(lang, size, plan[lang]) for size in _SIZES)


def run(*command: Any, **options: Any) -> subprocess.CompletedProcess:
    done = subprocess.run(list(map(str, command)), check=False, encoding="utf-8", **options)
    if done.returncode:
        sys.exit(done.stderr or done.returncode)
    return done


def infctx(*arguments: Any) -> None:
    """Run the command in this process. If it fails, so does the step."""
    app(list(map(str, arguments)), standalone_mode=False)


def train(pipeline: Pipeline, jobs: int) -> None:
    """Train a pipeline, unless this release has trained it from the same sources."""
    plan, record = pipeline.plan, MODELS / f"{pipeline.name}.json"
    arguments = [plan["treebank"], str(pipeline.folder), "--lang", pipeline.lang, "--task", "parse"]
    arguments += ["--dev", plan["dev"]] if "dev" in plan else []
    if pipeline.size == "lg":
        arguments += [part for text in plan["text"] for part in ("--text", text)]
        arguments += ["--teacher", plan["teacher"]] if "teacher" in plan else []
    wanted = json.dumps([version("spacy-infctx"), *arguments])
    if pipeline.folder.is_dir() and record.is_file() and record.read_text() == wanted:
        print(f"Keeping {pipeline.folder}, from an earlier run.")
        return
    record.unlink(missing_ok=True)
    infctx("train", *arguments, *(["--jobs", jobs] if pipeline.size == "lg" else []))
    record.write_text(wanted)


def check_floors(pipeline: Pipeline) -> None:
    if not (meta := pipeline.folder / "meta.json").is_file():
        sys.exit(f"Error: There is no {pipeline.folder}. Run release-train first.")
    scores = srsly.read_json(meta).get("performance", {})
    for name, floor in pipeline.plan["floors"][pipeline.size].items():
        if name not in scores:
            sys.exit(f"Error: {pipeline.name} has no score {name}. Does it have a dev part?")
        found = f"{pipeline.name} has {name} {100 * scores[name]:.2f}"
        if 100 * scores[name] < floor:
            sys.exit(f"Error: {found}, under its floor of {floor}.")
        print(f"{found}, and its floor is {floor}.")


def package(pipelines: list[Pipeline]) -> None:
    """Write the wheels of these pipelines alone, so that no earlier one is published."""
    for pipeline in pipelines:
        check_floors(pipeline)
    shutil.rmtree(WHEELS, ignore_errors=True)
    for pipeline in pipelines:
        options = "--name", f"infctx_{pipeline.size}", "--version", version("spacy-infctx")
        infctx("package", pipeline.folder, WHEELS, *options)


def try_installed(pipelines: list[Pipeline], install: str) -> None:
    """Install the wheels, and check that each answers as its folder does, compiling nothing."""
    with tempfile.TemporaryDirectory() as scratch:
        empty = dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "TMPDIR"], scratch)
        environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
        target, python = Path(scratch, "installed"), Path(sys.executable)
        options = [f"{each.name}[kernels]" for each in pipelines]
        if install == "venv":
            venv.create(target, with_pip=True)
            python = target / ("Scripts" if os.name == "nt" else "bin") / "python"
        else:
            options += ["spacy-infctx", "--no-deps", "--no-index", "--target", str(target)]
            environment["PYTHONPATH"] = str(target)
        run(python, "-m", "pip", "install", "-q", "--find-links", WHEELS, *options, env=environment)
        for pipeline in pipelines:
            code, text = ("-c", _ANALYSE), pipeline.plan["sample"]
            expected = run(sys.executable, *code, pipeline.folder, text, capture_output=True)
            place = {"cwd": scratch, "env": environment | empty}
            found = run(python, *code, pipeline.name, text, capture_output=True, **place)
            if found.stdout != expected.stdout:
                sys.exit(f"Error: {pipeline.name} gives {found.stdout}and not {expected.stdout}")
            if "compiling kernels" in found.stderr:
                sys.exit(f"Error: {pipeline.name} had to compile.")
            print(f"{pipeline.name} installs, and answers as its folder does.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("step", choices=["train", "package", "try"])
    parser.add_argument("plan", type=Path)
    parser.add_argument("langs")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--install", choices=["venv", "at-hand"], default="venv")
    given = parser.parse_args()
    pipelines = list(read_plan(given.plan, given.langs))
    if given.step == "train":
        for pipeline in pipelines:
            train(pipeline, given.jobs)
            check_floors(pipeline)
    elif given.step == "package":
        package(pipelines)
    else:
        try_installed(pipelines, given.install)


if __name__ == "__main__":
    main()
