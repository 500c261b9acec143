"""A Pitman-Yor process whose customers are each present with some probability.

A dish has one table if it has any customer, as in Kneser-Ney smoothing. Counts of customers and of
tables are replaced by their expectations.
"""

import numpy as np

DISCOUNT, CONCENTRATION = 0.75, 10.0
_NEARLY = 1 - 1e-9  # keeps the logarithm of a certain customer's absence finite


class Restaurant:
    """`dishes` and `presence` have a value for each customer, who are independent."""

    def __init__(self, dishes: np.ndarray, presence: np.ndarray, n_dishes: int) -> None:
        self._dishes, self._presence = dishes, presence
        self._log_absence = np.log1p(-_NEARLY * presence)
        self._log_empty = np.bincount(dishes, self._log_absence, n_dishes)
        self.customers = np.bincount(dishes, presence, n_dishes)  # [dish]
        self.tables = -np.expm1(self._log_empty)  # [dish]
        self._total = self.customers.sum() + CONCENTRATION
        self._new = CONCENTRATION + DISCOUNT * self.tables.sum()

    @property
    def backoff(self) -> float:
        """The probability that the next customer's dish comes from the base measure."""
        return float(self._new / self._total)

    @property
    def own(self) -> np.ndarray:
        """[dish]: the probability that the next customer joins its table."""
        return (self.customers - DISCOUNT * self.tables) / self._total

    def held_out(self, base: np.ndarray) -> np.ndarray:
        """[customer]: the probability of its dish given all other customers. `base` is by dish."""
        dishes = self._dishes
        tables = -np.expm1(self._log_empty[dishes] - self._log_absence)
        own = np.maximum(self.customers[dishes] - self._presence - DISCOUNT * tables, 0)
        new = self._new - DISCOUNT * (self.tables[dishes] - tables)
        return (own + new * base[dishes]) / (self._total - self._presence)
