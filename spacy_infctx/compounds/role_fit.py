"""Fitting one role's Pitman-Yor process, and its base measure."""

from collections.abc import Sequence

import numpy as np

from spacy_infctx.compounds.cuts import NONE, Readings, Side
from spacy_infctx.compounds.letters import spell
from spacy_infctx.compounds.restaurant import Restaurant
from spacy_infctx.compounds.roles import to_steps
from spacy_infctx.storage.fields import Fields

_UNEDITED = 0.7  # to begin with
_STRENGTH = 10  # how many tables' worth of trust a context puts in its group's edits
# A Pitman-Yor dish's tables grow as a power of its customers. With one each, the base measure could
# not tell a very common part from a fairly common one.
_GROWTH = 0.6
_FEWEST_SAVED = 1.2  # customers. A dish with fewer is about as likely without them.
_IMPURE = 0.3


class RoleFit:
    """Each of the `cuts` is a customer, who orders the string on this `side` of it.

    `is_eligible` and `counts` are by word. So is `contexts`, on which an edit depends, and `groups`
    has for each context the coarser one that it backs off to. Only the first `n_edits` are used.
    """

    def __init__(
        self,
        side: Side,
        cuts: np.ndarray,
        n_edits: int,
        is_eligible: np.ndarray,
        counts: np.ndarray,
        contexts: tuple[np.ndarray, np.ndarray],
        alphabet: str,
    ) -> None:
        self._side, self._is_eligible, (self._contexts, self._groups) = side, is_eligible, contexts
        self._used, self._dishes = np.unique(side.ids[cuts], return_inverse=True)
        self._spelled = spell([side.strings[at] for at in self._used.tolist()], alphabet)
        dish_of = np.full(len(side.strings), NONE)
        dish_of[self._used] = np.arange(len(self._used))
        string, word, edit = side.readings
        is_used = (dish_of[string] != NONE) & is_eligible[word] & (edit < n_edits)
        self._readings = Readings(dish_of[string], word, edit).where(is_used)

        self._edit_probs = np.full((len(self._groups), n_edits), (1 - _UNEDITED) / n_edits)
        self._edit_probs[:, 0] += _UNEDITED
        self._weights = _normalised(is_eligible * np.sqrt(1 + counts))
        self._unknown = 0.05 if is_eligible.any() else 1.0
        self._restaurant = Restaurant(self._dishes, np.zeros(len(cuts)), len(self._used))
        self._base = np.zeros(len(self._used))  # [dish]
        self._shares = np.zeros(len(self._readings.word))  # [reading]: of its dish
        self.uses = np.zeros(len(counts))  # [word]: its customers

    def probs(self, trigrams: np.ndarray) -> np.ndarray:
        """[customer]: the probability of its string, given all the others."""
        dish, word, edit = self._readings
        own = (1 - self._unknown) * self._weights[word]
        own *= self._edit_probs[self._contexts[word], edit]
        known = np.bincount(dish, own, len(self._used))
        new = self._unknown * np.exp(self._spelled.log_probs(trigrams))
        self._base, self._shares = np.where(known > 0, known, new), own / known[dish]
        return self._restaurant.held_out(self._base)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """[customer]: the mean of a value by word over its readings, or 0 if it has none."""
        dish, word, _ = self._readings
        return np.bincount(dish, self._shares * values[word], len(self._used))[self._dishes]

    def seat(self, presence: np.ndarray) -> None:
        self._restaurant = Restaurant(self._dishes, presence, len(self._used))
        self.uses = self._by_word(self._restaurant.customers)

    def refit(self, features: Sequence[np.ndarray]) -> None:
        """Fit the base measure to the tables. A word's weight has a factor for each feature."""
        if not self._is_eligible.any():
            return
        dish, word, edit = self._readings
        tables, customers = self._restaurant.tables, self._restaurant.customers
        own = self._shares * tables[dish]
        self._unknown = (max(tables.sum() - own.sum(), 0) + 1) / (tables.sum() + 10)

        wanted = self._by_word(np.where(customers > 1, customers**_GROWTH, tables))
        weights = _normalised(self._is_eligible) * (wanted.sum() + 1)
        for levels in [*features, *features]:  # iterative proportional fitting
            ratios = (np.bincount(levels, wanted) + 1) / (np.bincount(levels, weights) + 1)
            weights = weights * ratios[levels]
        self._weights = _normalised(weights)

        counts = np.zeros_like(self._edit_probs)
        np.add.at(counts, (self._contexts[word], edit), own)
        coarse = np.full((self._groups.max() + 1, counts.shape[1]), 0.1)
        np.add.at(coarse, self._groups, counts)
        counts += _STRENGTH * (coarse / coarse.sum(1, keepdims=True))[self._groups]
        self._edit_probs = counts / counts.sum(1, keepdims=True)

    def _by_word(self, by_dish: np.ndarray) -> np.ndarray:
        dish, word, _ = self._readings
        return np.bincount(word, self._shares * by_dish[dish], len(self._weights))

    def to_fields(self, purity: np.ndarray, is_barred: np.ndarray, spells: bool) -> Fields:
        """For `Role`. The arrays are by the side's string. `spells` allows unknown strings."""
        restaurant, purity = self._restaurant, purity[self._used]
        probs = np.zeros(len(is_barred))
        probs[self._used] = (restaurant.own + restaurant.backoff * self._base) * purity
        is_read = np.bincount(self._readings.string, minlength=len(self._used)) > 0
        is_saved = is_barred.copy()
        is_saved[self._used] |= (restaurant.customers > _FEWEST_SAVED) | is_read & (
            purity < _IMPURE
        )
        edits = self._side.edits[: self._edit_probs.shape[1]]
        return {
            "strings": [self._side.strings[at] for at in np.flatnonzero(is_saved)],
            "probs": to_steps((probs * ~is_barred)[is_saved]),
            "weights": to_steps(restaurant.backoff * (1 - self._unknown) * self._weights),
            "strips": [strip for strip, _ in edits],
            "adds": [add for _, add in edits],
            "edit_probs": to_steps(self._edit_probs),
            "unknown": float(restaurant.backoff * self._unknown * spells),
        }


def _normalised(weights: np.ndarray) -> np.ndarray:
    return weights / (weights.sum() or 1)
