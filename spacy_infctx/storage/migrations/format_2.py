"""Format 2, whose counts were whole numbers and whose lemmatizer had templates of its own kind."""

import numpy as np

from spacy_infctx.storage.fields import Fields

_RENAMED = {".openness.": ".thresholds.", ".unrivalled": ".single_candidate_bias"}
_ARC_PRUNING = {"pair": 2e-3, "arc": 3e-3, "edge": 5e-4, "rescored": 1e-2}
_UNMARKED_ODDS = 3.0
_COUNTS = (".by_casing", ".rule_counts", ".words.counts", ".words.final_counts", ".rows.count")


def migrate(old: Fields) -> Fields:
    """The fields of format 3 for those of format 2. Both are flat, under dotted names."""
    new = {}
    for name, value in old.items():
        for before, after in _RENAMED.items():
            name = name.replace(before, after)
        if name.endswith(_COUNTS):
            new[name] = value.astype(np.float32)
        elif name in ("neighbours", "tagger.neighbours"):
            new[name] = np.ascontiguousarray(value[:, :4])
            new[name.replace("neighbours", "neighbour_counts")] = value[:, 4].astype(np.float32)
        elif name == "dependencies.frame_bits":
            new |= {name: value, "dependencies.single_bits": np.zeros_like(value)}
            new |= {f"dependencies.pruning.{key}": floor for key, floor in _ARC_PRUNING.items()}
        elif name == "learned.templates":
            new |= {f"{name}.combiner": "sum", f"{name}.groups": _lemma_templates(value)}
            for table in (
                "text_words",
                "label_edits",
                "name_classes",
                "class_forms",
                "edit_shares",
            ):
                new[f"learned.{table}.keys"] = np.zeros(0, np.int64)
                new[f"learned.{table}.values"] = np.zeros(0, np.int32)
        else:
            new[name] = value
    if "knows_stops" in old:  # a senter, which gets what training would give it today
        new["unmarked_odds"] = (_UNMARKED_ODDS - old["margin"]) * old["knows_stops"]
    return new


def _lemma_templates(old: dict[str, list[str]]) -> dict[str, list[list[str]]]:
    """Rewrite lemma templates to hash as they did: number, three word atoms, candidate atom."""
    groups: dict[str, list[list[str]]] = {step: [] for step in old}
    in_order = [(name, line) for name, lines in old.items() for line in lines]
    for number, (step, line) in enumerate(in_order):
        of_candidate, *of_word = line.split(" ")
        terms = [str(number << 40), *(of_word + ["0"] * 3)[:3], of_candidate]
        groups[step].append([line, " ".join(terms), "1"])
    return groups
