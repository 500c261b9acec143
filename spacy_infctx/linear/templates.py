"""Feature templates: named data that a model saves, and the small program that evaluates them.

An expression is a sequence of terms, which are hashed together from left to right. A term is

    a number,
    a scalar that the caller works out, such as `length`,
    a cell of the table of tokens: `last.tag[1]` is the tag one row after the scalar `last`, and
        `tag[1]` counts from the first scalar, or
    an expression in parentheses.

A template gives no feature where its condition, which is a term too, is 0.
"""

import re
import zlib
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from spacy_infctx.errors import NewerModelError
from spacy_infctx.kernels.hashing import COMBINERS, combine
from spacy_infctx.kernels.jit import inline
from spacy_infctx.storage.fields import Fields, require

_TERM = re.compile(r"[()]|[^\s()]+")
_CELL = re.compile(r"(?:(\w+)\.)?(\w+)(?:\[([-+]?[0-9]{1,3})\])?")


class Template(NamedTuple):
    name: str
    expression: str
    condition: str


def templates(text: str, when: str = "1") -> list[Template]:
    """Parse a template from each line or part between semicolons. `when` is their condition."""
    expressions = [" ".join(part.split()) for part in re.split("[;\n]", text) if part.strip()]
    names = [each if when == "1" else f"{each} if {when}" for each in expressions]
    return [
        Template(name, f"{zlib.crc32(name.encode())} {expression}", when)
        for name, expression in zip(names, expressions, strict=True)
    ]


class Terms(NamedTuple):
    """The names that one model's templates may use. Later releases may add to each."""

    groups: Sequence[str]  # sets of templates that are evaluated together
    scalars: Sequence[str]  # in the order that they have at the start of `values`
    columns: Sequence[str] = ()  # of the table of tokens
    anchors: Sequence[str] = ()  # the scalars that are rows of that table
    margin: int = 0  # its blank rows around each sentence


class Program(NamedTuple):
    """Compiled templates. Row i of `code` computes values[i], or gives a feature."""

    # int32 [row, 3]: (anchor, offset, column) loads a cell, (a, b, 0) combines two values, and
    # (value, condition, 0) gives a feature.
    code: np.ndarray
    bounds: np.ndarray  # int32 [group, 4]: the start of its loads, pairs and features; its end
    multiplier: int


class TemplateSet:
    def __init__(
        self, terms: Terms, groups: Mapping[str, Sequence[Template]], combiner: str = "ordered"
    ) -> None:
        if combiner not in COMBINERS:
            raise NewerModelError(f"the combiner {combiner!r}")
        if unknown := groups.keys() - set(terms.groups):
            raise NewerModelError(f"templates for {min(unknown)!r}")
        self.terms, self.combiner = terms, combiner
        self.groups = {name: list(groups.get(name, ())) for name in terms.groups}
        compiler = _Compiler(terms)
        bounds = np.array([compiler.add_group(group) for group in self.groups.values()], np.int32)
        self.program = Program(np.array(compiler.code, np.int32), bounds, COMBINERS[combiner])
        self._values = np.zeros(len(compiler.code), np.int64)
        # An anchor that a group does not set must still be a row that can be read around.
        self._values[[terms.scalars.index(anchor) for anchor in terms.anchors]] = terms.margin
        self._values[list(compiler.constants)] = list(compiler.constants.values())

    def new_values(self) -> np.ndarray:
        """int64 scratch for `evaluate`, with the constants in place. Each thread needs its own."""
        return self._values.copy()

    def count(self, *groups: str) -> int:
        """The most features that these groups can give together."""
        return sum(len(self.groups[group]) for group in groups)

    def to_fields(self) -> Fields:
        groups = {name: list(map(list, group)) for name, group in self.groups.items() if group}
        return {"combiner": self.combiner, "groups": groups}

    @classmethod
    def from_fields(cls, terms: Terms, fields: Fields) -> "TemplateSet":
        saved = fields["groups"]
        require(all(len(row) == 3 for rows in saved.values() for row in rows), "templates")
        groups = {name: [Template(*row) for row in rows] for name, rows in saved.items()}
        return cls(terms, groups, fields["combiner"])


@inline
def evaluate(
    program: Program,
    group: int,
    table: np.ndarray,  # int64 [row, column]
    values: np.ndarray,  # from `new_values`, with the scalars filled in
    mask: int,
    out: np.ndarray,
    size: int,
) -> int:
    """Append a group's features, each cut to `mask`, to out[:size]. Returns the new size."""
    code, bounds = program.code, program.bounds
    # Unsigned indices spare numba's check for negative ones, which would double the work.
    for at in range(np.uint32(bounds[group, 0]), np.uint32(bounds[group, 1])):
        row = np.uint64(values[np.uint32(code[at, 0])] + code[at, 1])
        values[at] = table[row, np.uint32(code[at, 2])]
    for at in range(np.uint32(bounds[group, 1]), np.uint32(bounds[group, 2])):
        left, right = values[np.uint32(code[at, 0])], values[np.uint32(code[at, 1])]
        values[at] = combine(left, right, program.multiplier)
    for at in range(np.uint32(bounds[group, 2]), np.uint32(bounds[group, 3])):
        out[np.uint64(size)] = values[np.uint32(code[at, 0])] & mask
        size += values[np.uint32(code[at, 1])] != 0
    return size


def split_cell(term: str) -> tuple[str, str, int]:
    """A cell's anchor or "", its column, and its offset. What is no cell has no column."""
    anchor, column, offset = cell.groups("") if (cell := _CELL.fullmatch(term)) else ("", "", "")
    return anchor, column, int(offset or 0)


_Node = int | str | tuple["_Node", "_Node"]  # a constant, a name, or two nodes to combine


def _parse(expression: str) -> _Node:
    stack: list[_Node | None] = [None]
    terms = _TERM.findall(expression)
    require(len(terms) < 200, f"template {expression[:60]!r}")
    for term in terms:
        if term == "(":
            stack.append(None)
            continue
        node = stack.pop() if term == ")" else int(term) if term.isdecimal() else term
        require(stack and node is not None, f"template {expression!r}")
        assert node is not None
        stack[-1] = node if stack[-1] is None else (stack[-1], node)
    require(len(stack) == 1 and stack[0] is not None, f"template {expression!r}")
    assert stack[0] is not None
    return stack[0]


class _Compiler:
    """Lays templates out as code. What several templates of a group share is worked out once."""

    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self.code = [(0, 0, 0)] * len(terms.scalars)
        self.constants: dict[int, int] = {}

    def add_group(self, group: Sequence[Template]) -> list[int]:
        features = [(_parse(each.expression), _parse(each.condition)) for each in group]
        place: dict[_Node, int] = {name: at for at, name in enumerate(self.terms.scalars)}
        nodes: dict[_Node, None] = {}
        for feature in features:
            for node in feature:
                _collect(node, nodes)
        bounds = []
        for kind in (int, str, tuple):
            for node in nodes:
                if isinstance(node, kind) and node not in place:
                    place[node] = len(self.code)
                    self.code.append(self._instruction(node, place))
            bounds.append(len(self.code))
        self.code += [(place[key], place[condition], 0) for key, condition in features]
        return [*bounds, len(self.code)]

    def _instruction(self, node: _Node, place: Mapping[_Node, int]) -> tuple[int, int, int]:
        if isinstance(node, tuple):
            return place[node[0]], place[node[1]], 0
        if isinstance(node, int):
            require(node < 2**63, "constant in a template")
            self.constants[len(self.code)] = node
            return 0, 0, 0
        terms, (anchor, column, step) = self.terms, split_cell(node)
        anchor = anchor or terms.scalars[0]
        if anchor not in terms.anchors or column not in terms.columns or abs(step) > terms.margin:
            raise NewerModelError(f"the template term {node!r}")
        return place[anchor], step, terms.columns.index(column)


def _collect(node: _Node, nodes: dict[_Node, None]) -> None:
    """Add a node and all below it to `nodes`, children first."""
    for child in node if isinstance(node, tuple) else ():
        _collect(child, nodes)
    nodes[node] = None
