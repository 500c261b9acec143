"""spaCy's own pipelines, and other taggers, each trained once and kept in the work folder."""

import json
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import spacy
from spacy.cli.init_config import init_config
from spacy.language import Language
from spacy.tokens import Doc, DocBin
from spacy.training.initialize import init_nlp
from spacy.training.loop import train as train_loop

from benchmarks.corpora import Corpus, Folders
from spacy_infctx.treebank import Sentence

Tag = Callable[[list[Sentence]], list[list[str]]]
SPACY_STEPS = 3000


def trained(folders: Folders, peer: str, corpus: Corpus) -> tuple[Path, float]:
    """The model's path, and the processor seconds that its training took."""
    path = folders.work / f"{peer}-{corpus.slug}"
    record = path.with_suffix(".json")
    if not record.exists():
        sentences, start = folders.read(corpus, "train"), time.process_time()
        PEERS[peer][0](sentences, corpus.lang, path)
        record.write_text(json.dumps({"seconds": time.process_time() - start}))
    return path, json.loads(record.read_text())["seconds"]


def load(folders: Folders, peer: str, corpus: Corpus) -> Tag:
    return PEERS[peer][1](trained(folders, peer, corpus)[0])


def accuracy(folders: Folders, peer: str, corpus: Corpus) -> float:
    dev = folders.read(corpus, "dev")
    found = np.concatenate(load(folders, peer, corpus)(dev))
    return 100 * np.mean(found == np.concatenate([sentence.tags for sentence in dev]))


def spacy_pipelines(lang: str, task: str) -> dict[str, Callable[[], Language]]:
    """A loader for each installed one, with the components that do what our `--task` does."""
    names = (f"{lang}_core_news_{size}" for size in ("sm", "md", "lg"))
    return {name: partial(_load_for, name, task) for name in names if spacy.util.is_package(name)}


def _load_for(name: str, task: str) -> Language:
    nlp = spacy.load(name, exclude=["ner", "senter" if task == "parse" else "parser"])
    if task == "tag":
        nlp.enable_pipe("senter")
    return nlp


def _train_spacy(sentences: list[Sentence], lang: str, path: Path) -> None:
    """The efficiency config, on Docs of ten sentences as `spacy convert -n 10` makes them."""
    path.mkdir(exist_ok=True)
    vocab = spacy.blank(lang).vocab
    docs = [Doc(vocab, words=sentence.words, tags=sentence.tags) for sentence in sentences]
    joined = [Doc.from_docs(docs[at : at + 10]) for at in range(0, len(docs), 10)]
    DocBin(docs=joined).to_disk(path / "train.spacy")
    # The last model is the one scored, so this evaluation chooses nothing.
    DocBin(docs=joined[:1]).to_disk(path / "dev.spacy")
    config = init_config(lang=lang, pipeline=["tagger"], optimize="efficiency")
    config["paths"].update(train=str(path / "train.spacy"), dev=str(path / "dev.spacy"))
    config["training"].update(max_steps=SPACY_STEPS, patience=0, eval_frequency=SPACY_STEPS)
    with open(path / "log", "w") as log:
        nlp, _ = train_loop(init_nlp(config), None, stdout=log, stderr=log)
    nlp.to_disk(path / "model")


def _load_spacy(path: Path) -> Tag:
    nlp = spacy.load(path / "model")
    return lambda sentences: [
        [token.tag_ for token in doc]
        for doc in nlp.pipe(Doc(nlp.vocab, words=sentence.words) for sentence in sentences)
    ]


def _crf_features(words: list[str]) -> list[list[str]]:
    lower = ["<s>", "<s>", *(word.lower() for word in words), "</s>", "</s>"]
    rows = []
    for at, word in enumerate(words, 2):
        shape = f"{word.istitle()}{word.isupper()}{word.isalpha()}{word.isdigit()}{'-' in word}"
        row = ["bias", f"shape={shape}{at == 2}"]
        row += [f"w{step}={lower[at + step]}" for step in range(-2, 3)]
        row += [f"pair{step}={lower[at]} {lower[at + step]}" for step in (-1, 1)]
        row += [f"end{step}={lower[at + step][-3:]}" for step in (-1, 1)]
        row += [f"suffix{length}={lower[at][-length:]}" for length in range(1, 6)]
        row += [f"prefix{length}={lower[at][:length]}" for length in range(1, 4)]
        rows.append(row)
    return rows


def _train_crfsuite(sentences: list[Sentence], lang: str, path: Path) -> None:
    import pycrfsuite

    trainer = pycrfsuite.Trainer(verbose=False, params={"c1": 0.05, "c2": 0.05})
    trainer.set("max_iterations", 100)
    for sentence in sentences:
        trainer.append(_crf_features(sentence.words), sentence.tags)
    trainer.train(str(path))


def _load_crfsuite(path: Path) -> Tag:
    import pycrfsuite

    tagger = pycrfsuite.Tagger()
    tagger.open(str(path))
    return lambda sentences: [tagger.tag(_crf_features(s.words)) for s in sentences]


def _udpipe_sentence(words: list[str], tags: list[str]) -> Any:
    from ufal import udpipe

    sentence = udpipe.Sentence()
    for word, tag in zip(words, tags, strict=True):
        sentence.addWord(word).upostag = tag
    return sentence


def _train_udpipe(sentences: list[Sentence], lang: str, path: Path) -> None:
    from ufal import udpipe

    data, error = udpipe.Sentences(), udpipe.ProcessingError()
    for sentence in sentences:
        data.append(_udpipe_sentence(sentence.words, sentence.tags))
    options = "use_lemma=0;provide_lemma=0"
    model = udpipe.Trainer.train(
        "morphodita_parsito", data, udpipe.Sentences(), "none", options, "none", error
    )
    if error.occurred():
        raise RuntimeError(error.message)
    path.write_bytes(model)


def _load_udpipe(path: Path) -> Tag:
    from ufal import udpipe

    model = udpipe.Model.load(str(path))

    def tag(words: list[str]) -> list[str]:
        sentence = _udpipe_sentence(words, [""] * len(words))
        model.tag(sentence, model.DEFAULT)
        return [word.upostag for word in sentence.words[1:]]

    return lambda sentences: [tag(sentence.words) for sentence in sentences]


PEERS = {
    "spaCy": (_train_spacy, _load_spacy),
    "CRFsuite": (_train_crfsuite, _load_crfsuite),
    "UDPipe": (_train_udpipe, _load_udpipe),
}
