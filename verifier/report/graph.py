"""Lays out the dependency graph of an audit, with each result to the right of its premises."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from verifier.auditing.findings import Finding
from verifier.report.audit_text import name

# In pixels: the height of a box, the distance between rows, and the gap between columns.
HEIGHT, ROW, GAP = 26, 36, 56
LETTER_WIDTH = 7.3  # the width of a letter in the labels' monospaced font


@dataclass(frozen=True)
class Box:
    """The rectangle of one result, with its top left corner at (x, y)."""

    finding: Finding
    x: int
    y: int
    width: int


@dataclass(frozen=True)
class Graph:
    """A laid-out graph. Each arrow is (id of a premise, id of the result using it, SVG path)."""

    boxes: list[Box]
    arrows: list[tuple[str, str, str]]
    width: int
    height: int


def _with_premises(premises: dict[str, list[str]], starts: Iterable[str]) -> list[str]:
    """Return the given results and all that they depend on, each after its premises."""
    seen: set[str] = set()

    def visit(id: str) -> list[str]:
        if id in seen:
            return []
        seen.add(id)
        return [*(each for premise in premises[id] for each in visit(premise)), id]

    return [each for id in starts for each in visit(id)]


def _premises(findings: Sequence[Finding]) -> dict[str, list[str]]:
    """Map each result of the paper, and each that those depend on, to its direct premises.

    The premises of a step count as those of its result. A premise that is already reached through
    another one is left out, which gives the transitive reduction of the graph.
    """
    premises = {}
    for f in findings:
        used = {id.partition("/")[0] for each in (f, *f.steps) for id in each.claim.uses}
        premises[f.id] = [other.id for other in findings if other.id in used - {f.id}]
    for id, direct in premises.items():
        for premise in list(direct):
            premises[id] = rest = [other for other in premises[id] if other != premise]
            if premise not in _with_premises(premises, rest):
                rest.append(premise)
    needed = _with_premises(premises, (f.id for f in findings if not f.claim.own))
    return {id: used for id, used in premises.items() if id in needed}


def _columns(premises: dict[str, list[str]]) -> dict[str, int]:
    """Assign each linked result the column just left of the leftmost result that uses it.

    A cycle of dependencies is broken at the edge that closes it.
    """
    users = {id: [other for other in premises if id in premises[other]] for id in premises}
    columns: dict[str, int] = {}

    def depth(id: str) -> int:
        if id not in columns:
            columns[id] = 0
            columns[id] = max((depth(premise) + 1 for premise in premises[id]), default=0)
        return columns[id]

    linked = [id for id in premises if premises[id] or users[id]]
    for id in sorted(linked, key=depth, reverse=True):
        columns[id] = max(columns[id], min((columns[user] - 1 for user in users[id]), default=0))
    return {id: columns[id] for id in linked}


def layout(findings: Sequence[Finding]) -> Graph:
    """Place the results and the arrows between them. Results with no arrow are left out.

    An arrow that skips columns runs straight along its source's row, which is kept free for it.
    """
    premises = _premises(findings)
    columns = _columns(premises)
    count = max(columns.values(), default=-1) + 1
    longest = [
        max((len(name(id)) for id in columns if columns[id] == k), default=0) for k in range(count)
    ]
    widths = [round(LETTER_WIDTH * letters) + 18 for letters in longest]
    lefts = [1 + sum(widths[:k]) + GAP * k for k in range(count + 1)]
    rows: dict[str, int] = {}
    free = [0] * count
    ends = [id for id in columns if not any(id in used for used in premises.values())]
    # Starting from the final results keeps the premises of one theorem in adjacent rows.
    for id in _with_premises(premises, [*ends, *columns]):
        last = max((columns[user] for user in columns if id in premises[user]), default=0)
        crossed = range(columns[id], max(last, columns[id] + 1))
        placed = [rows[premise] for premise in premises[id] if premise in rows]
        rows[id] = max(sum(placed) // max(len(placed), 1), *(free[k] for k in crossed))
        for k in crossed:
            free[k] = rows[id] + 1

    def arrow(source: str, target: str) -> str:
        start, end = lefts[columns[source] + 1] - GAP, lefts[columns[target]]
        y0, y1 = (1 + rows[id] * ROW + HEIGHT // 2 for id in (source, target))
        bend, middle = max(start, end - GAP), end - GAP // 2
        return f"M{start} {y0}H{bend}C{middle} {y0} {middle - 6} {y1} {end - 8} {y1}H{end - 1}"

    boxes = [
        Box(f, lefts[columns[f.id]], 1 + rows[f.id] * ROW, widths[columns[f.id]])
        for f in findings
        if f.id in columns
    ]
    arrows = [(source, id, arrow(source, id)) for id in columns for source in premises[id]]
    return Graph(boxes, arrows, lefts[-1] - GAP + 1, max(free, default=0) * ROW)
