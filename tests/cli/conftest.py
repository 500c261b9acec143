"""The command, run in this process, and small pipelines that it has trained."""

import json

import pytest
from typer.testing import CliRunner

from spacy_infctx.cli import app
from spacy_infctx.cli.train import lexicon
from spacy_infctx.starter import starter_folder


class Command:
    def __call__(self, *arguments, stdin=None, code=0):
        arguments = list(map(str, arguments))
        result = CliRunner().invoke(app, arguments, input=stdin, catch_exceptions=False)
        assert result.exit_code == code, result.stderr
        return result

    def error(self, *arguments, stdin=None):
        """The message of a command that must fail."""
        return self(*arguments, stdin=stdin, code=1).stderr.partition("Error: ")[2]

    def scores(self, *arguments):
        return json.loads(self("evaluate", *arguments, "--json").stdout)

    def records(self, *arguments, stdin=None):
        output = self("annotate", *arguments, "--format", "jsonl", stdin=stdin).stdout
        return [json.loads(line) for line in output.splitlines()]


@pytest.fixture(scope="session")
def infctx():
    """As if spacy-lookups-data had no lists, since one takes longer to train with than the data."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lexicon, "has_lookups", lambda lang: False)
        yield Command()


@pytest.fixture(scope="session")
def train_file():
    return starter_folder("da") / "train.conllu"


@pytest.fixture(scope="session")
def dev_file():
    return starter_folder("da") / "dev.conllu"


@pytest.fixture(scope="session")
def text_file(train_file, tmp_path_factory):
    """The training sentences as raw text, one a line."""
    lines = train_file.read_text("utf-8").splitlines()
    texts = [line.removeprefix("# text = ") for line in lines if line.startswith("# text = ")]
    path = tmp_path_factory.mktemp("text") / "danish.txt"
    path.write_text("\n".join(texts) + "\n", "utf-8")
    return path


@pytest.fixture
def toy_file(tmp_path):
    """A treebank in which each word has one tag, so that a model's output on it is certain."""
    path = tmp_path / "toy.tsv"
    sentences = ["en\tD\nhund\tN\nsover\tV\n.\tP\n\n", "en\tD\nkat\tN\nspiser\tV\n.\tP\n\n"]
    path.write_text("".join(sentences * 10))
    return path


@pytest.fixture
def one_level(monkeypatch):
    """Compile for other machines only at this one's level, which the other tests have cached."""
    from spacy_infctx.kernels import processor

    monkeypatch.setattr(processor, "portable_targets", lambda: processor.targets()[:1])


def _trained(task, *options):
    @pytest.fixture(scope="session")
    def pipeline(infctx, train_file, tmp_path_factory):
        out = tmp_path_factory.mktemp(task) / "model"
        infctx("train", train_file, out, "--lang", "da", "--task", task, *options)
        return out

    return pipeline


tagger = _trained("tag")
parser = _trained("parse")
phrase_parser = _trained("parse", "--set", "dependencies=false")
lm = _trained("lm")
