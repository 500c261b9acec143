"""The paper's tagger: signatures stand for rare words, and a twin of each tag emits its word."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from spacy_infctx.decode.derivations import edge_parents
from spacy_infctx.decode.forest import NONE, Edges, Forest, Graph, Nodes
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.lexicon.readings import Readings
from spacy_infctx.lexicon.text import EncodedText
from spacy_infctx.lexicon.vocabulary import Vocabulary
from spacy_infctx.settings import Decoding
from spacy_infctx.storage.fields import Fields, require
from spacy_infctx.tagger.candidates import Candidates
from spacy_infctx.tagger.lattice import build_lattice
from spacy_infctx.tagger.model import Tagger

UNKNOWN = "<unknown>"  # the word of last resort


@dataclass(frozen=True)
class PaperTagger(Tagger):
    # The id of each word that was seen more than once, in its own case, and of each signature.
    signatures: Mapping[str, int] = field(default_factory=dict)

    informs_parser = False

    def to_fields(self) -> Fields:
        return super().to_fields() | {"signatures": self.signatures}

    @classmethod
    def from_fields(cls, fields: Fields) -> Tagger:
        ids, n_words = fields["signatures"], len(fields["lexicon"]["word_class"])
        require(UNKNOWN in ids and all(0 <= word < n_words for word in ids.values()), "signatures")
        return replace(super().from_fields(fields), signatures=ids)  # type: ignore[call-arg]

    def knows(self, word: str) -> bool:
        return word in self.signatures

    def encode(self, batch: Batch) -> EncodedText:
        vocabulary = self.sequence.lexicon.vocabulary
        return encode_signatures(self.respelling.apply(batch), self.signatures, vocabulary)

    def candidates(self, text: EncodedText, readings: Readings, decoding: Decoding) -> Candidates:
        return self.forest_candidates(text, readings, decoding)

    def lattice(
        self, text: EncodedText, readings: Readings, plain: bool, shortlist: bool
    ) -> Forest:
        return _with_twins(build_lattice(self.sequence, text, readings, 0.0, plain=True))


def signature(form: str, initial: bool, ending: bool = True) -> str:
    case = "upper" if form.isupper() else "title" if form[:1].isupper() else "lower"
    features = [
        case,
        "first" * (initial and case != "lower"),
        "digit" * any(character.isdigit() for character in form),
        "dash" * ("-" in form),
        form[-2:].lower() * (ending and len(form) > 3 and form[-2:].isalpha()),
    ]
    return " ".join([UNKNOWN, *features])


def encode_signatures(batch: Batch, ids: Mapping[str, int], vocabulary: Vocabulary) -> EncodedText:
    def word_of(form: str, initial: bool) -> int:
        options = form, signature(form, initial), signature(form, initial, ending=False), UNKNOWN
        return next(ids[option] for option in options if option in ids)

    words = np.array(
        [[word_of(form, False), word_of(form, True)] for form in batch.forms.plain], "i4"
    )
    is_initial = np.zeros_like(batch.tokens)
    is_initial[batch.starts[:-1]] = 1
    tokens = words[batch.tokens, is_initial]
    return EncodedText.of(batch._replace(tokens=tokens), vocabulary.spelling, vocabulary)


def _with_twins(lattice: Forest) -> Forest:
    """Give each edge into a tag two children: a twin that emits the word, and the tag itself."""
    graph, nodes, edges = lattice
    tags = np.flatnonzero(nodes.label != NONE)
    # A token's twins follow its tags.
    source = np.r_[np.arange(len(nodes.label)), tags]
    is_twin = np.arange(len(source)) >= len(nodes.label)
    position = np.cumsum(np.r_[0, np.diff(nodes.start) != 0] | (nodes.label == NONE))
    order = np.lexsort((is_twin, position[source]))
    place = np.argsort(order).astype(np.int32)
    tag_at, twin_at = np.full((2, len(nodes.label) + 1), NONE, np.int32)
    tag_at[:-1], twin_at[tags] = place[~is_twin], place[is_twin]
    copied = Nodes(*(column[source[order]] for column in nodes))
    copied.label[twin_at[tags]] = copied.word[tag_at[tags]] = NONE

    # The emission moves from the edges that leave a tag to its twin's one edge.
    parent = edge_parents(graph)
    none = np.full(len(tags), NONE, np.int32)
    zero = np.zeros(len(tags))
    rest = edges.rule_base + edges.local
    emission = (edges.proposal - rest)[graph.first_edge[tags]]
    owner = np.r_[tag_at[parent], twin_at[tags]]
    order = np.argsort(owner, kind="stable")
    left, right, *columns = (
        np.r_[of_tags, of_twins][order]
        for of_tags, of_twins in [
            (twin_at[graph.left], none),
            (tag_at[graph.left], none),
            (edges.rule, none),
            (edges.rule_base, zero),
            (edges.local, zero),
            (rest, emission),
        ]
    )
    first_node = np.r_[tag_at[graph.first_node[:-1]], len(source)].astype(np.int32)
    first_edge = np.searchsorted(owner[order], np.arange(len(source) + 1)).astype(np.int32)
    return Forest(Graph(first_node, first_edge, left, right), copied, Edges(*columns))
