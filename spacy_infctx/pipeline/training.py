"""Training data for `fit`, and for the parts of a pipeline as `nlp.initialize` calls each."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from spacy.language import Language
from spacy.training import Example

from spacy_infctx.errors import InfctxError
from spacy_infctx.pipeline.corpus import complete_tags, load_sentences, load_silver
from spacy_infctx.pipeline.sentences import doc_to_sentences
from spacy_infctx.prepare.sources import Needs, Sources
from spacy_infctx.treebank import Sentence
from spacy_infctx.treebank.sentence import weighed_sentences

if TYPE_CHECKING:
    from spacy_infctx.prepare.training import TrainingData

# spaCy gives each part its options apart. So each leaves its data here for the next, by name.
_handed_on: WeakKeyDictionary[Language, tuple[str, "TrainingData"]] = WeakKeyDictionary()


def corpus_sentences(
    get_examples: Callable[[], Iterable[Example]],
    corpus: str | Path | Callable | None,
    nlp: Language | None,
    trees: bool = False,
) -> tuple[list[Sentence], int | None]:
    """The sentences of `corpus` or else of the examples, and how many examples they came in."""
    if isinstance(corpus, str | Path):
        return load_sentences(corpus, trees=trees), None
    examples = get_examples() if corpus is None else corpus(nlp)
    docs = [doc_to_sentences(example.reference) for example in examples]
    return complete_tags([sentence for doc in docs for sentence in doc]), len(docs)


def usable_sentences(sentences: Iterable[Sentence], learner: str) -> list[Sentence]:
    """Those that have words and weight. With none, the error names the `learner`."""
    if not (usable := weighed_sentences(sentences)):
        raise InfctxError(f"The training data for {learner} has no words.")
    return usable


def training_data(
    sentences: Sequence[Sentence],
    sources: Sources,
    learners: Iterable[Any],
    name: str = "",
    nlp: Language | None = None,
) -> "TrainingData":
    """Data with all that the components `learners` need.

    Within `nlp.initialize`, the component `name` takes over what the one before it handed on.
    """
    from spacy_infctx.prepare.training import TrainingData  # slow to import

    needs = max((getattr(each, "needs", Needs.WORDS) for each in learners), default=Needs.WORDS)
    heir, earlier = _handed_on.pop(nlp, ("", None)) if nlp else ("", None)
    return TrainingData.of(
        sentences, sources, needs, load_silver, earlier if heir == name else None
    )


def hand_on(data: "TrainingData", nlp: Language, giver: Any) -> None:
    """Keep the data for the next of our components after `giver`, which may be the tokenizer."""
    ours = [(name, pipe) for name, pipe in nlp.pipeline if hasattr(pipe, "fit_data")]
    place = next((at + 1 for at, (_, pipe) in enumerate(ours) if pipe is giver), 0)
    if place < len(ours):
        _handed_on[nlp] = ours[place][0], data
