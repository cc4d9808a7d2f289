"""Where to draw each result, so that it stands to the right of those that it rests on."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from verifier.auditing.findings import Finding
from verifier.report.audit_text import name

HEIGHT, ROW, GAP = 26, 36, 56  # of a box, from row to row, and between columns
LETTER = 7.3  # the width of a letter in the labels' monospaced font


@dataclass(frozen=True)
class Box:
    finding: Finding
    x: int
    y: int
    width: int


@dataclass(frozen=True)
class Graph:
    """Each arrow has the id of what is used, the id of its user, and an SVG path."""

    boxes: list[Box]
    arrows: list[tuple[str, str, str]]
    width: int
    height: int


def _reached(premises: dict[str, list[str]], starts: Iterable[str]) -> list[str]:
    """The given results and all that they rest on, each after its premises."""
    seen: set[str] = set()

    def visit(id: str) -> list[str]:
        if id in seen:
            return []
        seen.add(id)
        return [*(each for premise in premises[id] for each in visit(premise)), id]

    return [each for id in starts for each in visit(id)]


def _premises(findings: Sequence[Finding]) -> dict[str, list[str]]:
    """What the paper's results and their steps use, without the uses that follow from others."""
    premises = {}
    for f in findings:
        used = {id.partition("/")[0] for each in (f, *f.steps) for id in each.claim.uses}
        premises[f.id] = [other.id for other in findings if other.id in used - {f.id}]
    for id, direct in premises.items():
        for premise in list(direct):
            premises[id] = rest = [other for other in premises[id] if other != premise]
            if premise not in _reached(premises, rest):
                rest.append(premise)
    needed = _reached(premises, (f.id for f in findings if not f.claim.own))
    return {id: used for id, used in premises.items() if id in needed}


def _columns(premises: dict[str, list[str]]) -> dict[str, int]:
    """Each result just left of its first user. A circular argument is cut where it closes."""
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
    """Results that neither use another nor are used are left out.

    An arrow that skips columns runs straight along its source's row, which is kept free for it.
    """
    premises = _premises(findings)
    columns = _columns(premises)
    count = max(columns.values(), default=-1) + 1
    longest = [
        max((len(name(id)) for id in columns if columns[id] == k), default=0) for k in range(count)
    ]
    widths = [round(LETTER * letters) + 18 for letters in longest]
    lefts = [1 + sum(widths[:k]) + GAP * k for k in range(count + 1)]
    rows: dict[str, int] = {}
    free = [0] * count
    ends = [id for id in columns if not any(id in used for used in premises.values())]
    for id in _reached(premises, [*ends, *columns]):  # so one theorem's premises are neighbours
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
