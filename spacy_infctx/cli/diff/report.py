"""The differences between two pipelines, as people read them."""

from spacy_infctx.cli.diff.differences import Differences
from spacy_infctx.cli.report import as_table


def report(differences: Differences, top: int) -> str:
    """The share that differs in each column, and its `top` commonest changes with examples."""
    columns = {name: each for name, each in differences.columns.items() if each.compared}
    if {"tag", "pos"} <= columns.keys() and columns["tag"] == columns["pos"]:
        del columns["tag"]
    rows = [
        (name, f"{own.different / own.compared:.2%}", f"{own.different:,}", f"{own.compared:,}")
        for name, own in columns.items()
    ]
    parts = [as_table(rows, "lrrr", ("Column", "Share", "Differ", "Of"))]
    for side in "AB":
        if alone := [name for name, sides in differences.sides.items() if sides == {side}]:
            parts.append(f"Only {side} sets: {', '.join(alone)}.")
    if not any(own.different for own in columns.values()):
        parts.append("The pipelines agree on all that both set.")
    for name, own in columns.items():
        lines = []
        for change, count in own.changes.most_common(top):
            lines.append(f"{count:7,}  {_shown(change)}")
            lines += [f"{'':11}{_shown(example)}" for _, example in own.examples[change]]
        parts += ["\n".join([f"{name}, from A to B", *lines])] * bool(lines)
    return "\n\n".join(parts) + "\n"


def _shown(text: str) -> str:
    """The text on one line, with nothing that a terminal would obey."""
    return "".join(x if x.isprintable() else " " if x.isspace() else ascii(x)[1:-1] for x in text)
