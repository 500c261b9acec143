"""The tokenizer as a part of a pipeline, fitted by `fit_tokenizer` or by `nlp.initialize`."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spacy.attrs import ORTH
from spacy.language import Language
from spacy.tokenizer import Tokenizer
from spacy.training import Example
from spacy.util import compile_infix_regex, compile_prefix_regex, compile_suffix_regex, registry
from spacy.vocab import Vocab

from spacy_infctx.errors import InfctxError, ModelError
from spacy_infctx.prepare.saved import find_pipeline
from spacy_infctx.prepare.sources import Sources
from spacy_infctx.segmenter.tokenizer import SETTINGS, ContextTokenizer
from spacy_infctx.treebank import Sentence
from spacy_infctx.treebank.silver import Silver

if TYPE_CHECKING:
    from spacy_infctx.examples.read import Example as MarkedExample
    from spacy_infctx.prepare.training import TrainingData

TOKENIZER = "infctx.Tokenizer.v1"
_SPACYS_OWN = "spacy.Tokenizer.v1"


class InfctxTokenizer(ContextTokenizer):
    """Until it is fitted, it cuts text as spaCy's tokenizer for the language does."""

    def initialize(
        self,
        get_examples: Callable[[], Iterable[Example]],
        *,
        nlp: Language,
        corpus: str | Path | Callable | None = None,
        base: str | Path | None = None,
        silver: str | Path | None = None,
        examples: str | Path | None = None,
        lexicon: str | Path | None = None,
    ) -> None:
        """Fit to the examples, or to `corpus`, which is a treebank's path or a corpus reader.

        A fitted tokenizer stays as it is unless `corpus` or `base` is given, since spaCy also
        calls this when it trains only some other component.
        """
        if self.stops is not None and corpus is None and base is None:
            return
        from spacy_infctx.pipeline.training import corpus_sentences, hand_on

        sentences, _ = corpus_sentences(get_examples, corpus, nlp)
        # With no data, spaCy makes up one example with no tags.
        if len(sentences) > 1 or any(any(one.tags) for one in sentences):
            sources = Sources(nlp.lang, base, None, lexicon, silver, examples)
            learners = [pipe for _, pipe in nlp.pipeline]
            hand_on(fit_to_data(nlp, _data(sentences, sources, learners)), nlp, self)


def create_tokenizer(nlp: Language) -> Callable:
    """Ours with the language's rules, or the language's own if that has none, as in Chinese."""
    block = nlp.default_config["nlp"]["tokenizer"]
    if block["@tokenizers"] != _SPACYS_OWN:
        return registry.resolve({"tokenizer": block})["tokenizer"](nlp)
    defaults = nlp.Defaults
    return InfctxTokenizer(
        nlp.vocab,
        defaults.tokenizer_exceptions,
        compile_prefix_regex(defaults.prefixes).search if defaults.prefixes else None,
        compile_suffix_regex(defaults.suffixes).search if defaults.suffixes else None,
        compile_infix_regex(defaults.infixes).finditer if defaults.infixes else None,
        defaults.token_match,
        defaults.url_match,
    )


def fit_tokenizer(
    nlp: Language,
    sentences: Sequence[Sentence],
    *,
    base: str | Path | None = None,
    silver: str | Path | Silver | None = None,
    examples: str | Path | None = None,
    lexicon: str | Path | None = None,
) -> None:
    """Make the pipeline cut text as the treebank does, starting from the tokenizer that it has.

    `base` is a saved pipeline whose tokenizer is the start instead. A tokenizer that is not
    spaCy's rule-based one stays as it is. The rest are as for a component's `fit`.
    """
    fit_to_data(nlp, _data(sentences, Sources(nlp.lang, base, None, lexicon, silver, examples), ()))


def fit_to_data(nlp: Language, data: "TrainingData") -> "TrainingData":
    """`fit_tokenizer` for prepared data. Returns the data with the user's examples, cut by it."""
    from spacy_infctx.lexicon.wordlist.build import read_rows
    from spacy_infctx.prepare.retyping import Retyper
    from spacy_infctx.segmenter.train_stops import StopSources
    from spacy_infctx.segmenter.train_tokenizer import train_tokenizer

    tokenizer: Any = nlp.tokenizer
    if type(tokenizer) is Tokenizer:
        settings = {name: getattr(tokenizer, name) for name in SETTINGS}
        tokenizer = InfctxTokenizer(nlp.vocab, tokenizer.rules, **settings)
    if not isinstance(tokenizer, InfctxTokenizer):
        return data.with_examples(tokenizer)
    earlier = None if data.sources.base is None else _load_tokenizer(data.sources.base)
    forms, lemmas, _ = read_rows(data.sources.lexicon, nlp.lang)
    # Lists hold abbreviations too, but those do not inflect.
    counts = Counter(compress(lemmas, map(str.isalpha, forms)))
    inflected = {lemma for lemma, count in counts.items() if count > 1}
    words = [*compress(forms, map(inflected.__contains__, lemmas)), *inflected]
    retyper = Retyper(data.sources)
    known = StopSources(nlp.Defaults.stop_words, words, retyper.roles, retyper.for_tokenizer)
    written = [*data.written, *retyper.shipped_apostrophes()]
    train_tokenizer(tokenizer, written, known, earlier, data.silver)
    data = data.with_examples(tokenizer)
    teach_tokenizer(tokenizer, data.passages)
    nlp.tokenizer = tokenizer
    nlp.config["nlp"]["tokenizer"] = {"@tokenizers": TOKENIZER}
    return data


def teach_tokenizer(tokenizer: Any, examples: Iterable["MarkedExample"]) -> None:
    """Add a special case wherever it cuts an example differently, if it is of spaCy's kind."""
    for example in examples if isinstance(tokenizer, Tokenizer) else ():
        for words in example.recut_words(tokenizer(example.text)):
            tokenizer.add_special_case("".join(words), [{ORTH: word} for word in words])


def _data(
    sentences: Sequence[Sentence], sources: Sources, learners: Iterable[Any]
) -> "TrainingData":
    # Imported late, as a pipeline with only this tokenizer should not wait for numba.
    from spacy_infctx.pipeline.training import training_data, usable_sentences

    return training_data(usable_sentences(sentences, "the tokenizer"), sources, learners)


def _load_tokenizer(pipeline: str | Path) -> ContextTokenizer | None:
    saved = find_pipeline(pipeline)
    file = saved.folder / "tokenizer"
    kind = saved.config["nlp"].get("tokenizer", {}).get("@tokenizers")
    if kind not in (TOKENIZER, _SPACYS_OWN):
        return None
    try:
        return ContextTokenizer(Vocab()).from_bytes(file.read_bytes())
    except InfctxError:
        raise
    except Exception as error:  # spaCy checks nothing, so damage can surface as any error
        raise ModelError(f"Cannot read the tokenizer {file}: {error}") from None
