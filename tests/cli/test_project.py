"""project.yml and the configs, through spaCy's own commands."""

import json
import runpy
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
import spacy
import srsly
import weasel.cli.run
import weasel.util.commands
from spacy.cli import app as spacy_app
from toy_conllu import SENTENCE
from typer.testing import CliRunner
from weasel.cli.assets import project_assets

from spacy_infctx.cli.train.lexicon import has_word_list
from spacy_infctx.examples import shipped_file
from spacy_infctx.examples.read import read_lines_of_examples
from spacy_infctx.settings import Decoding, Training
from spacy_infctx.starter import starter_folder

ROOT = Path(__file__).parents[2]
CONFIGS = ROOT / "training" / "configs"


def run_spacy(*arguments):
    result = CliRunner().invoke(spacy_app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "my project"
    shutil.copytree(CONFIGS, folder / "training" / "configs")
    for name in (
        "project.yml",
        "training/convert_splits.py",
        "training/steps.py",
        "training/release.py",
    ):
        shutil.copy(ROOT / name, folder / name)
    return folder


@pytest.fixture
def run(project, infctx, monkeypatch):
    """Run a workflow with its steps in this process, and return the names of those that ran."""
    steps = []

    def run_command(command, capture):
        _, script, *arguments = command
        if script == "-m":
            infctx(*arguments[1:])
        else:
            monkeypatch.setattr(sys, "argv", [script, *arguments])
            runpy.run_path(script, run_name="__main__")
        steps.append(arguments[1] if script == "-m" else arguments[0])

    def run_workflow(name, **variables):
        steps.clear()
        overrides = {f"vars.{key}": str(value) for key, value in variables.items()}
        weasel.cli.run.project_run(
            project, name, overrides={"vars.package_build": "none"} | overrides
        )
        return steps

    monkeypatch.setattr(weasel.cli.run, "run_command", run_command)
    return run_workflow


def metrics(project, name):
    return json.loads((project / "metrics" / f"{name}.json").read_text("utf-8"))


def test_all_as_a_user_runs_it(project, tagger, infctx, dev_file):
    command = [sys.executable, "-m", "spacy", "project", "run", "all", project]
    subprocess.run([*command, "--vars.package_build", "none", "--vars.lexicon", "none"], check=True)
    assert metrics(project, "da_tag") == infctx.scores(tagger, dev_file)
    with_no_upper_bound = f"spacy-infctx>={version('spacy-infctx')}"
    for model in tagger, project / "models" / "da_tag" / "model-best":
        assert spacy.load(model).meta["requirements"] == [with_no_upper_bound]


def test_steps_run_again_only_when_vars_or_data_change(project, run, toy_file):
    everything = ["convert", "train", "evaluate", "package"]
    own = {"train": toy_file, "dev": toy_file}
    assert run("all", **own) == everything
    assert metrics(project, "da_tag")["tag_acc"] == 1
    meta = json.loads((project / "models" / "da_tag" / "model-best" / "meta.json").read_text())
    assert meta["performance"] == {"tag_acc": 1}
    assert run("all", **own) == ["convert"]
    assert run("all", **own, decoder="astar") == everything
    nlp = spacy.load(project / "models" / "da_tag" / "model-best")
    assert nlp.disabled == ["infctx_compounds"]
    assert nlp.get_pipe("infctx_compounds")(nlp("en EU-hund"))[1]._.parts[0] == "EU"
    assert nlp.get_pipe("infctx_tagger").decoding.decoder == "astar"
    toy_file.write_text(toy_file.read_text() + "en\tD\nko\tNEW\n\n")
    assert run("all", **own, decoder="astar") == everything
    assert metrics(project, "da_tag")["n_sentences"] == 21
    assert "NEW" in spacy.load(project / "models/da_tag/model-best").meta["labels"]["infctx_tagger"]


@pytest.mark.usefixtures("one_level")
def test_package_and_combine(project, run, toy_file, tmp_path):
    run("all", train=toy_file, dev=toy_file, package_build="wheel")
    wheels = sorted(file.name.split("-")[0] for file in (project / "packages").iterdir())
    assert wheels == ["da_infctx_tag", "spacy_infctx"]
    theirs = spacy.blank("da")
    theirs.add_pipe("entity_ruler")
    theirs.to_disk(tmp_path / "their pipeline")
    run("combine", theirs=tmp_path / "their pipeline")
    combined = spacy.load(project / "models" / "da_tag_combined")
    assert combined.pipe_names[:2] + combined.pipe_names[-1:] == [
        "senter",
        "tagger",
        "entity_ruler",
    ]


@pytest.mark.usefixtures("one_level")
def test_a_release_from_the_starter_data(
    project, run, infctx, parser, tmp_path, monkeypatch, capfd
):
    """The text is the shipped examples', from a mirror of Leipzig's, and our parser teaches."""
    lines = read_lines_of_examples(shipped_file("da"))
    (folder := tmp_path / "dan_test").mkdir()
    numbered = "".join(f"{n}\t{line.example.text}\n" for n, line in enumerate(lines, 1))
    (folder / "dan_test-sentences.txt").write_text(numbered, "utf-8")
    shutil.make_archive(str(tmp_path / "mirror" / "dan_test"), "gztar", tmp_path, "dan_test")
    monkeypatch.setenv("INFCTX_LEIPZIG_SOURCE", str(tmp_path / "mirror"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    own = srsly.read_yaml(ROOT / "training" / "release.yml")["da"] | {
        "treebank": str(starter_folder("da") / "train.conllu"),
        "dev": str(starter_folder("da") / "dev.conllu"),
        "text": ["leipzig:dan_test"],
        "teacher": str(parser),
        "floors": {"sm": {"pos_acc": 80, "conll_las": 55}, "lg": {"pos_acc": 100}},
    }
    srsly.write_yaml(plan := tmp_path / "plan.yml", {"da": own})
    options = {"release_plan": plan, "release_install": "at-hand"}
    with pytest.raises(SystemExit, match=r"da_infctx_lg has pos_acc .*under its floor of 100"):
        run("release", **options)
    assert not list(project.rglob("*.whl"))
    own["floors"]["lg"]["pos_acc"] = 80
    srsly.write_yaml(plan, {"da": own})
    run("release", **options)
    said = capfd.readouterr().out
    assert said.count("from an earlier run") == said.count("answers as its folder does") == 2
    sources = spacy.load(project / "models" / "da_infctx_lg").meta["sources"]
    assert any("dan_test" in source["name"] for source in sources)


def test_paths_with_spaces_on_windows_and_elsewhere(project, run, toy_file, tmp_path, monkeypatch):
    (folder := tmp_path / "Bo's own files").mkdir()
    data = shutil.copy(toy_file, folder / "toy data.tsv")
    paths = {"train": data, "dev": data, "text": data}
    paths["config"] = shutil.copy(CONFIGS / "tag.cfg", folder)
    paths["base"] = project / "models" / "da_tag" / "model-best"
    run("convert", **paths)
    monkeypatch.setattr(weasel.util.commands, "is_windows", True)
    for workflow in "all", "adaptation", "language-model", "classes":
        run(workflow, **paths)
    for model in "da_tag", "da_tag_adapted", "da_lm", "da_tag_classes":
        assert metrics(project, model)["n_sentences"] == 20


def test_the_word_list_is_an_input_of_training(project, run, tmp_path):
    (toy := tmp_path / "toy.conllu").write_text(SENTENCE * 12)
    (words := tmp_path / "my words.tsv").write_text("hunden\thund\n")
    own = {"train": toy, "dev": toy, "lexicon": words}
    for _ in range(2):
        run("convert", **own)
        assert run("train", **own) == ["train"]
        assert run("train", **own) == []
        words.write_text("hunden\thund\nmusene\tmus\n")
    nlp = spacy.load(project / "models" / "da_tag" / "model-best")
    assert has_word_list(nlp.get_pipe("infctx_tagger").model)
    assert nlp("musene sover.")[0].lemma_ == "mus"


def test_teaching_and_then_its_silver_data(project, run, tagger, dev_file, tmp_path):
    (text := tmp_path / "my text.txt").write_text("Min nabo ejer tre gamle traktorer.\n")
    own = {"train": dev_file, "dev": dev_file}
    run("teaching", **own, text=text, teacher=tagger)
    assert metrics(project, "da_tag_taught")["tag_acc"] > 0.9
    own["silver"] = silver = project / "models" / "da_tag_taught-teaching" / "silver.conllu"
    for word in "traktorer", "cykler":
        silver.write_text(silver.read_text("utf-8").replace("traktorer", word) * 5, "utf-8")
        run("convert", **own)
        assert run("train", **own) == ["train"]
        assert run("train", **own) == []
        nlp = spacy.load(project / "models" / "da_tag" / "model-best")
        assert nlp.get_pipe("infctx_tagger").model.knows(word)
    assert "my text.txt" in [source["name"] for source in nlp.meta["sources"]]


def test_penn_trees_train_through_the_project(project, run, tmp_path):
    (trees := tmp_path / "trees.mrg").write_text("( (S (NP (N dogs)) (VP (V sleep)) (. .)) )\n" * 9)
    for step in "convert", "train", "evaluate":
        run(step, train=trees, dev=trees, task="parse", lang="en")
    assert metrics(project, "en_parse")["tree_f"] == 1


def test_a_config_adapts_a_base_that_has_only_a_tagger(tagger, tmp_path):
    spacy.load(tagger, exclude=["infctx_senter", "infctx_lemmatizer"]).to_disk(tmp_path / "base")
    (toy := tmp_path / "toy.conllu").write_text(SENTENCE * 12)
    data = ("--nlp.lang", "da", "--paths.train", toy, "--paths.base", tmp_path / "base")
    run_spacy("assemble", CONFIGS / "tag.cfg", tmp_path / "out", *data)
    nlp = spacy.load(tmp_path / "out")
    assert nlp.get_pipe("infctx_tagger").model.knows("ikke")
    assert nlp("hunden sover.")[1].lemma_ == "sove"


def test_half_a_treebank_is_refused(run, toy_file, capsys):
    for variables, message in [({"train": toy_file}, "vars.dev"), ({"treebank": "UD"}, "assets")]:
        with pytest.raises(SystemExit):
            run("convert", **variables)
        assert message in capsys.readouterr().err


def test_ud_assets_from_a_local_git_repository(project, run, tmp_path):
    for name, prefix in [("UD_Danish-DDT", "da_ddt"), ("UD_Swedish-Talbanken", "sv_talbanken")]:
        (repo := tmp_path / "ud" / name).mkdir(parents=True)
        for split in ("train", "dev"):
            source = starter_folder(prefix[:2]) / "dev.conllu"
            shutil.copy(source, repo / f"{prefix}-ud-{split}.conllu")
            (repo / f"{prefix}-ud-{split}.txt").write_text("Raw text.")
        git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
        for words in (
            "init -q",
            "add .",
            "commit -qm data",
            "tag r2.18",
            "rm -qr .",
            "commit -qm later",
        ):
            subprocess.run([*git, *words.split()], cwd=repo, check=True)
    project_assets(project, overrides={"vars.ud_source": (tmp_path / "ud").as_uri()})
    assert (project / "assets" / "UD_Danish-DDT" / "da_ddt-ud-train.conllu").exists()
    run("all", treebank="UD_Swedish-Talbanken", lang="sv", task="parse")
    assert metrics(project, "sv_parse")["tree_f"] > 0.4
    assert spacy.load(project / "models" / "sv_parse" / "model-best").lang == "sv"


def test_adaptation_language_model_and_classes(project, run, tagger, text_file):
    small = dict.fromkeys(["train", "dev"], starter_folder("sv") / "dev.conllu")
    run("adaptation", lang="sv", base=tagger, **small)
    assert metrics(project, "sv_tag_adapted")["tag_acc"] > 0.7
    adapted = spacy.load(project / "models" / "sv_tag_adapted")
    assert adapted.get_pipe("infctx_tagger").model.knows("ikke")
    run("language-model", text=text_file)
    assert metrics(project, "da_lm")["perplexity"] > 1
    run("classes", lang="sv", **small)
    assert metrics(project, "sv_tag_classes")["tag_acc"] > 0.7


@pytest.mark.parametrize("name", ["tag", "parse", "lm"])
def test_each_config_trains_assembles_and_evaluates(infctx, dev_file, tmp_path, name):
    config = CONFIGS / f"{name}.cfg"
    data = ("--nlp.lang", "da", "--paths.train", dev_file)
    table = run_spacy("train", config, "--output", tmp_path, *data, "--paths.dev", dev_file)
    key = {"tag": "tag_acc", "parse": "tree_f", "lm": "perplexity"}[name]
    assert key.upper() in table
    run_spacy("assemble", config, tmp_path / "assembled", *data)
    trained, assembled = (spacy.load(tmp_path / folder) for folder in ("model-best", "assembled"))
    parts = {"exclude": ["vocab", "config", "meta"]}
    assert trained.to_bytes(**parts) == assembled.to_bytes(**parts)
    component = {"tag": "infctx_tagger", "parse": "infctx_parser", "lm": "infctx_lm"}[name]

    gold, scores = tmp_path / "dev.spacy", tmp_path / "scores.json"
    infctx("convert", dev_file, gold, "--lang", "da", "--task", "parse")
    run_spacy("evaluate", tmp_path / "assembled", gold, "--per-component", "--output", scores)
    expected = infctx.scores(tmp_path / "assembled", gold, "--raw")[key]
    assert json.loads(scores.read_text())[component][key] == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("config", sorted(CONFIGS.glob("*.cfg")), ids=lambda path: path.stem)
def test_spacys_tools_accept_each_config(tmp_path, config):
    assert "Config is valid" in run_spacy("debug", "config", config)
    run_spacy("init", "fill-config", config, tmp_path / "filled.cfg")
    assert "Config is valid" in run_spacy("debug", "config", tmp_path / "filled.cfg")
    (file := tmp_path / "toy.conllu").write_text(SENTENCE * 100)  # spaCy objects to fewer
    data = ("--nlp.lang", "da", "--paths.train", file, "--paths.dev", file)
    assert "Corpus is loadable" in run_spacy("debug", "data", config, *data)


@pytest.mark.parametrize("task", ["tag", "parse"])
def test_the_papers_recipe(dev_file, tmp_path, task):
    data = ("--nlp.lang", "da", "--paths.train", dev_file, "--paths.dev", dev_file)
    run_spacy("train", CONFIGS / f"{task}_paper.cfg", "--output", tmp_path, *data)
    nlp = spacy.load(tmp_path / "model-best")
    component = nlp.pipeline[0][1]
    assert component.model.training == Training(
        context="labels" if task == "parse" else "rules",
        recipe="paper",
        seating="minimal",
        rescore=False,
    )
    assert component.decoding == Decoding(decoder="mcmc", proposal="pcfg", rescore=False)
    assert nlp.meta["performance"]["tag_acc"] > 0.7


def test_correct(project, run, tmp_path):
    (examples := tmp_path / "my examples.txt").write_text("Vi ser blik{ADV} nu.\n", "utf-8")
    run("all")
    with pytest.raises(SystemExit, match="Name the file of examples"):
        run("correct")
    run("correct", examples=examples)
    assert spacy.load(project / "models/da_tag/model-best")("Vi ser blik nu.")[2].pos_ == "ADV"
    assert metrics(project, "da_tag_corrected")["tag_acc"] > 0.8
