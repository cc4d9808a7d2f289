"""Formats results for the terminal with Rich, and has the helpers that the other views share.

Text that a user wrote is always shown literally, never as Rich markup or terminal escape codes.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rich import box
from rich.console import Console, ConsoleOptions, RenderableType, RenderResult
from rich.table import Table
from rich.text import Text

from verifier.claims.properties import load
from verifier.claims.results import Counterexample, Result, Verdict
from verifier.engines.run import Outcome
from verifier.evidence.store import Replay
from verifier.exact import Number, Real, brief, decimal, text
from verifier.model.auction import shadows, values
from verifier.model.files import readable_json
from verifier.model.market import by_side, who

COLOURS = {
    Verdict.PROVED: "bold green",
    Verdict.HOLDS: "green",
    Verdict.TESTED: "cyan",
    Verdict.REFUTED: "bold red",
    Verdict.UNKNOWN: "yellow",
}
# With more bidders than this, the table of an outcome shows only each bidder's least shadow value.
MOST_SHADOWS_SHOWN = 8
PROSE_WIDTH = 100


def visible(content: object) -> str:
    """Return text with its control characters and bidirectional overrides written as escapes."""
    hidden = "[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]"
    return re.sub(hidden, lambda match: ascii(match[0])[1:-1], str(content))


def plain(content: object, style: str = "") -> Text:
    """Return Rich text that shows the content literally."""
    return Text(visible(content), style)


@dataclass(frozen=True)
class Indented:
    """A renderable that indents its content by `indent` columns and leaves no trailing spaces.

    When a line of text wraps, its continuation is indented by `hang` more columns.
    """

    content: RenderableType
    indent: int = 2
    hang: int = 2

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        if isinstance(self.content, Text):
            room = max(min(options.max_width, PROSE_WIDTH) - self.indent - self.hang, 10)
            lines = [
                Text(" " * self.hang if k else "") + part
                for line in self.content.split("\n", allow_blank=True)
                for k, part in enumerate(line.wrap(console, room))
            ]
        else:
            narrower = options.update(width=max(options.max_width - self.indent, 10))
            lines = [
                Text.assemble(*((segment.text, segment.style or "") for segment in line))
                for line in console.render_lines(self.content, narrower, pad=False)
            ]
        for line in lines:
            line.rstrip()
            yield Text(" " * self.indent if line else "") + line


def table(headings: Iterable[str], rows: Iterable[Iterable[object]]) -> Table:
    """Return a table in the style of all views. An entry that is not `Text` is shown literally."""
    made = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in headings:
        made.add_column(plain(heading), overflow="fold")
    for row in rows:
        made.add_row(*(entry if isinstance(entry, Text) else plain(entry) for entry in row))
    return made


def short_number(x: Number) -> str:
    """Write a number exactly if that is short, and otherwise rounded to seven digits."""
    exact = text(x)
    return exact if len(exact) <= 12 else f"≈ {decimal(x, 7)}"


def outcome_table(outcome: Outcome) -> tuple[list[str], list[Any]]:
    """Return the headings of an outcome's table, and a row for each bidder.

    A row has a list of numbers for each column after the first, which names the bidder. The
    list of payments is empty if the outcome has none.
    """
    instance = outcome.instance
    bidders = instance.bidders
    columns: dict[str, list[Sequence[Number]]] = {}
    if instance.only_bids:
        sides = " or ".join(name[:-1] for name in by_side(instance.matroid, values(instance)))
        columns[sides] = [[instance.value(j)] for j in bidders]
    else:
        columns["signal"] = [[signal] for signal in instance.signals]
        columns["value"] = [[instance.value(j)] for j in bidders]
        if len(bidders) <= MOST_SHADOWS_SHOWN:
            columns["with s0, s1, … zeroed"] = [shadows(instance, j) for j in bidders]
        else:
            columns["least shadow value"] = [[min(shadows(instance, j))] for j in bidders]
    columns["probability"] = [[x] for x in outcome.allocation]
    paid = "payment" if not instance.sellers else "pays or " * bool(instance.buyers) + "receives"
    columns[paid] = [[outcome.payments[j]] if outcome.payments else [] for j in bidders]
    names = [who(instance.matroid, j) if instance.sellers else j for j in bidders]
    return ["bidder", *columns], list(zip(names, *columns.values(), strict=True))


def outcome_totals(outcome: Outcome) -> dict[str, Number | None]:
    """Return the totals that follow an outcome's table. An undefined ratio is None."""
    instance, paid = outcome.instance, outcome.payments or []
    totals = {"optimum": outcome.optimum, "ratio": outcome.ratio}
    if not instance.sellers:
        return {"welfare": outcome.welfare, **totals}
    received = {"sellers receive": load(paid, instance.sellers)}
    if not instance.buyers:
        return {"their costs": -outcome.welfare, **received}
    money = {"buyers pay": load(paid, instance.buyers), **received}
    return {"gains from trade": outcome.welfare, **totals, **money}


def outcome_view(outcome: Outcome) -> Iterator[RenderableType]:
    """Yield the outcome of one run: a table of the bidders, the welfare and any remarks."""
    headings, entries = outcome_table(outcome)
    rows = (
        [j, *(", ".join(map(short_number, entry)) or "–" for entry in row)] for j, *row in entries
    )
    yield Indented(table(headings, rows), 0)
    yield ""
    # With few bidders, also print in full the numbers that the table had to round.
    for j in outcome.instance.bidders if len(entries) <= MOST_SHADOWS_SHOWN else ():
        for name, numbers in (("x", outcome.allocation), ("p", outcome.payments)):
            if numbers and short_number(numbers[j]) != text(numbers[j]):
                yield plain(f"{name}{j} = {brief(numbers[j])}")
    totals = outcome_totals(outcome)
    for name, x in totals.items():
        written = "undefined" if x is None else short_number(x) if name == "ratio" else brief(x)
        yield plain(f"{name:{max(map(len, totals))}}  {written}")
    yield from outcome_remarks(outcome)


def outcome_remarks(outcome: Outcome) -> Iterator[Text]:
    """Yield the lines on an outcome's lottery, valuation class, feasibility and notes."""
    if outcome.lottery is not None and outcome.instance.sellers:
        for p, members in outcome.lottery:
            traders = who(outcome.instance.matroid, *members)
            yield plain(f"trading with probability {brief(p)}: {traders}")
    elif outcome.lottery is not None:
        draws = (
            f"{list(members) or 'nobody'} with probability {brief(p) if isinstance(p, Real) else p}"
            for p, members in outcome.lottery
        )
        yield plain(f"candidates {outcome.candidates}; serve " + ", ".join(draws))
    checked = outcome.class_check
    # Bids are in every usual class, so only an exception is worth a line.
    if checked and (checked.witness or not outcome.instance.only_bids):
        if checked.witness:
            yield plain(f"OUTSIDE THE CLASS {checked.kind}: {checked.witness}.", "bold yellow")
            yield plain("The mechanism's guarantees do not apply to these reports.", "yellow")
        else:
            yield plain(f"The reports are {checked.kind}.")
        yield plain(f"The class was checked on {checked.checked_on}.")
    if outcome.feasible is False:
        why = (
            "the rule can return a set that cannot be served"
            if outcome.mechanism.winners
            else "no lottery over feasible sets has these probabilities"
        )
        yield plain(f"INFEASIBLE: {why}.", "bold red")
    yield from map(plain, outcome.notes)


def witness_lines(witness: Mapping[str, Any]) -> Iterator[str]:
    """Yield a line for each entry of a witness. Nested objects are flattened.

    A lie, a matroid and a second auction each stay on one line.
    """
    for key, value in witness.items():
        if isinstance(value, dict) and key not in ("lie", "matroid", "other"):
            yield from witness_lines(value)
        else:
            yield f"{key}: {readable_json(value)}"


def counterexample_view(found: Counterexample, indent: int = 2) -> Iterator[RenderableType]:
    """Yield the witness of a counterexample, and the explanation of its violation."""
    for line in witness_lines(found.shown or found.witness):
        yield Indented(plain(line, "cyan"), indent)
    for line in found.explanation:  # A call with its result in a comment must stay on one line.
        yield plain(" " * indent + line) if ")  # " in line else Indented(plain(line), indent)


def verdict_text(verdict: Verdict) -> Text:
    return plain(verdict, COLOURS[verdict])


def verdict_view(
    title: str, verdict: Verdict, scope: str, reason: str | None
) -> Iterator[RenderableType]:
    """Yield a heading with a verdict, followed by its scope and any reason for it."""
    yield Text.assemble(plain(title, "bold"), ": ", verdict_text(verdict))
    yield Indented(plain(f"scope: {scope}"))
    if reason:
        yield Indented(plain(f"reason: {reason}"))


def result_view(result: Result) -> Iterator[RenderableType]:
    """Yield each claim's verdict and scope, with its counterexample or tightest instance."""
    if reading := result.covers.get("reading"):
        yield plain(f"The function's result is read as {reading}.")
    for part in result.parts or [result]:
        yield from verdict_view(part.claim, part.verdict, part.scope, part.reason)
        if part.counterexample:
            yield from counterexample_view(part.counterexample)
        if part.first_found:
            yield Indented(plain(f"as first found, {part.first_found}"))
        if tightest := part.tightest:
            witness = tightest.shown or tightest.witness
            lines = [x for x in witness_lines(witness) if not x.startswith("spaces:")]
            short = sum(map(len, lines)) <= 160
            place = "at" if short else "at an instance that --json prints"
            yield Indented(
                plain(f"tightest {tightest.measure}: {short_number(tightest.value)}, {place}")
            )
            yield from (Indented(plain(line, "dim"), 4) for line in lines if short)


def replay_view(replays: Iterable[Replay], *, explain: bool) -> Iterator[RenderableType]:
    """Yield a status line for each replayed file.

    The explanation follows if the replay did not succeed, or if `explain` is set.
    """
    words = {
        True: ("ok     ", "green"),
        False: ("FAILED ", "bold red"),
        None: ("unknown", "yellow"),
    }
    for replay in replays:
        yield Text.assemble(
            plain(*words[replay.ok]), " ", plain(f"{replay.path.name}: {replay.claim}")
        )
        if explain or not replay.ok:
            yield from (Indented(plain(line), 8) for line in replay.explanation)
