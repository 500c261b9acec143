"""A textbook HPYP with a restaurant for every context, to check the real one against."""

from collections import Counter, defaultdict


class PlainHpyp:
    """Contexts are tuples, newest symbol first. Seating is minimal unless `tables` says more."""

    def __init__(self, events, prior, top_depth=1, max_depth=None, tables=None, known=None):
        self.prior, self.top_depth, self.max_depth, self.known = prior, top_depth, max_depth, known
        self.customers, self.tables = defaultdict(Counter), defaultdict(Counter)
        for context, dish in events:
            self.customers[context[:max_depth]][dish] += 1
        for depth in range(max(map(len, self.customers)), top_depth - 1, -1):
            for context in [context for context in self.customers if len(context) == depth]:
                for dish, count in self.customers[context].items():
                    opened = tables(context, dish, count) if tables else 1
                    self.tables[context][dish] = opened
                    if depth > top_depth:
                        self.customers[context[:-1]][dish] += opened

    def probability(self, context, dish, base):
        context = context[: self.max_depth]
        for depth in range(self.top_depth, len(context) + 1):
            here = context[:depth]
            if here not in self.customers or (self.known and here not in self.known):
                break
            level = min(depth, len(self.prior.discount) - 1)
            d, c = self.prior.discount[level], self.prior.concentration[level]
            customers, tables = self.customers[here], self.tables[here]
            own = customers[dish] - d * tables[dish]
            base = (own + (c + d * tables.total()) * base) / (c + customers.total())
        return base
