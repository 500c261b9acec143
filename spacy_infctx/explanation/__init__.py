"""Why a tagger or a parser decided as it did. Nothing here is imported until someone asks."""

from dataclasses import dataclass

from spacy_infctx.explanation.page import as_fragment, as_page
from spacy_infctx.explanation.reasons import Sentence
from spacy_infctx.explanation.terminal import as_text


@dataclass(frozen=True, repr=False)
class Explanation:
    """What `explain(doc)` returns. `str` gives its tables, and a notebook shows it as a page."""

    sentences: list[Sentence]

    def __str__(self) -> str:
        return as_text(self.sentences)

    def __repr__(self) -> str:
        return f"<Explanation of {sum(len(each.words) for each in self.sentences)} words>"

    def to_html(self) -> str:
        """A whole page, which has no script and makes no request."""
        return as_page(self.sentences)

    def _repr_html_(self) -> str:
        return as_fragment(self.sentences)
