"""Each token's labels with their posteriors, and the choice among them."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.jit import inline, kernel
from spacy_infctx.results import Tagged


class Candidates(NamedTuple):
    first: np.ndarray  # int32 [token + 1]
    label: np.ndarray  # int32 [candidate], ascending for each token; there may be room to spare
    posterior: np.ndarray  # float64 [candidate]
    chosen: Tagged  # not calibrated

    @classmethod
    def allocate(cls, n_tokens: int, most: int) -> "Candidates":
        chosen = Tagged(np.empty(n_tokens, np.int32), np.empty(n_tokens, np.float32))
        room = n_tokens * most
        return cls(
            np.zeros(n_tokens + 1, np.int32), np.empty(room, np.int32), np.empty(room), chosen
        )

    @classmethod
    def voted(
        cls,
        token: np.ndarray,
        label: np.ndarray,
        posterior: np.ndarray,
        votes: np.ndarray,
        tag_of: np.ndarray,
    ) -> "Candidates":
        """Choose among candidates by `votes`. They are in token order, and no token lacks one."""
        n_tokens = token[-1] + 1
        first = np.searchsorted(token, np.arange(n_tokens + 1)).astype(np.int32)
        result = cls(first, label.astype(np.int32), posterior, cls.allocate(n_tokens, 0).chosen)
        _choose_all(tag_of, votes, result)
        return result

    def of_tags(self, labels: np.ndarray, tag_of: np.ndarray) -> np.ndarray:
        """float32 [token]: the posterior of the tag of labels[token]."""
        size, token = self.first[-1], np.arange(len(labels)).repeat(np.diff(self.first))
        is_same = tag_of[self.label[:size]] == tag_of[labels[token]]
        return np.bincount(token, self.posterior[:size] * is_same).clip(max=1).astype(np.float32)


@inline
def choose(tag_of: np.ndarray, votes: np.ndarray, token: int, out: Candidates) -> None:
    """Choose a token's tag with the most votes[candidate], and then its label with the most."""
    first, stop = out.first[token], out.first[token + 1]
    top = top_own = -1.0
    for at in range(first, stop):
        total = posterior = 0.0
        for other in range(first, stop):
            if tag_of[out.label[other]] == tag_of[out.label[at]]:
                total += votes[other]
                posterior += out.posterior[other]
        if at == first or total > top or (total == top and votes[at] > top_own):
            top, top_own = total, votes[at]
            out.chosen.labels[token] = out.label[at]
            out.chosen.probs[token] = posterior if posterior < 1 else 1.0


@kernel
def _choose_all(tag_of: np.ndarray, votes: np.ndarray, out: Candidates) -> None:
    """Run `choose` for every token."""
    for token in range(len(out.first) - 1):
        choose(tag_of, votes, token, out)
