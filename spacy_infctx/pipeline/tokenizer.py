"""The tokenizer as a part of a pipeline, fitted by `fit_tokenizer` or by `nlp.initialize`."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import compress
from pathlib import Path
from typing import Any

from spacy.attrs import ORTH
from spacy.language import Language
from spacy.tokenizer import Tokenizer
from spacy.training import Example
from spacy.util import registry
from spacy.vocab import Vocab

from spacy_infctx.errors import InfctxError, ModelError
from spacy_infctx.pipeline.lazy_defaults import with_lazy_defaults
from spacy_infctx.pipeline.saved import find_pipeline
from spacy_infctx.segmenter.tokenizer import SETTINGS, ContextTokenizer
from spacy_infctx.treebank import Sentence
from spacy_infctx.treebank.sentence import weighed_sentences
from spacy_infctx.treebank.silver import Silver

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
        from spacy_infctx.pipeline.corpus import load_sentences
        from spacy_infctx.pipeline.sentences import doc_to_sentences

        if isinstance(corpus, str | Path):
            sentences = load_sentences(corpus)
        else:
            data = get_examples() if corpus is None else corpus(nlp)
            sentences = [one for each in data for one in doc_to_sentences(each.reference)]
        # With no data, spaCy makes up one example with no tags.
        if len(sentences) > 1 or any(any(one.tags) for one in sentences):
            fit_tokenizer(
                nlp, sentences, base=base, silver=silver, examples=examples, lexicon=lexicon
            )


def create_tokenizer(nlp: Language) -> Callable:
    """The language's own tokenizer if that is not based on rules, as in Chinese."""
    block = nlp.default_config["nlp"]["tokenizer"]
    if block["@tokenizers"] != _SPACYS_OWN:
        return registry.resolve({"tokenizer": block})["tokenizer"](nlp)
    return with_lazy_defaults(InfctxTokenizer(nlp.vocab), nlp.Defaults)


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
    from spacy_infctx.lexicon.wordlist.build import read_rows
    from spacy_infctx.pipeline.corpus import load_silver
    from spacy_infctx.pipeline.examples import Examples
    from spacy_infctx.segmenter.train_tokenizer import train_tokenizer

    tokenizer: Any = nlp.tokenizer
    if type(tokenizer) is Tokenizer:
        settings = {name: getattr(tokenizer, name) for name in SETTINGS}
        tokenizer = InfctxTokenizer(nlp.vocab, tokenizer.rules, **settings)
    if not isinstance(tokenizer, InfctxTokenizer):
        return
    if not (sentences := weighed_sentences(sentences)):
        raise InfctxError("The training data for the tokenizer has no words.")
    earlier = None if base is None else _load_tokenizer(base)
    text = loaded.sentences if (loaded := load_silver(silver)) else ()
    forms, lemmas, _ = read_rows(lexicon, nlp.lang)
    # Lists hold abbreviations too, but those do not inflect.
    counts = Counter(compress(lemmas, map(str.isalpha, forms)))
    inflected = {lemma for lemma, count in counts.items() if count > 1}
    words = [*compress(forms, map(inflected.__contains__, lemmas)), *inflected]
    train_tokenizer(tokenizer, sentences, nlp.Defaults.stop_words, earlier, text, words)
    for example in Examples.load(examples, nlp.lang, tokenizer).own:
        for words in example.recut_words(tokenizer(example.text)):
            tokenizer.add_special_case("".join(words), [{ORTH: word} for word in words])
    nlp.tokenizer = tokenizer
    nlp.config["nlp"]["tokenizer"] = {"@tokenizers": TOKENIZER}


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
