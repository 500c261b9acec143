"""Format 3, which kept every history of its training, and held weights as floats."""

import numpy as np

from spacy_infctx.storage.fields import Fields, require
from spacy_infctx.storage.migrations import format_3_senter
from spacy_infctx.storage.quantised import Quantised


def migrate(old: Fields) -> Fields:
    """The fields of format 4 for those of format 3. Both are flat, under dotted names."""
    new: Fields = {}
    for name, value in old.items():
        group = name.rpartition(".")[0]
        if name.endswith("history.contexts.transition"):
            require(0 <= value.min(initial=0) <= value.max(initial=0) < 2**26, name)
            symbols = np.zeros(value.max(initial=0) + 1, np.int32)
            symbols[value] = old[f"{group}.symbol"][old[f"{group}.cell"]]
            new[group.removesuffix("contexts") + "symbols"] = symbols
        elif name.endswith("rescorer.weights"):
            new[name], new[f"{group}.scale"] = Quantised.of(value, np.int16, finest=2**-20)
        elif name.endswith(("proposal.heads", "proposal.relations")):
            narrow = Quantised.of(value, np.int8)
            is_exact = np.array_equal(narrow.real(), value)
            new[f"{name}.steps"], new[f"{name}.scale"] = narrow if is_exact else Quantised(value)
        elif not group.endswith("history.contexts"):
            new[name] = value
    return format_3_senter.migrate(new) if "knows_stops" in new else new
