"""Results for a terminal. Whatever a user wrote is shown as text, never as markup or escapes."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from rich import box
from rich.console import Console, ConsoleOptions, RenderableType, RenderResult
from rich.table import Table
from rich.text import Text

from verifier.claims.results import Counterexample, Result, Verdict
from verifier.engines.run import Outcome
from verifier.evidence.store import Replay
from verifier.exact import Number, Real, brief, decimal, text
from verifier.model.auction import shadows
from verifier.model.files import readable_json

COLOURS = {
    Verdict.PROVED: "bold green",
    Verdict.HOLDS: "green",
    Verdict.TESTED: "cyan",
    Verdict.REFUTED: "bold red",
    Verdict.UNKNOWN: "yellow",
}
MOST_SHADOWS_SHOWN = 8
PROSE_WIDTH = 100


def visible(content: object) -> str:
    """Text in which control characters and direction overrides are spelled out."""
    hidden = "[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]"
    return re.sub(hidden, lambda match: ascii(match[0])[1:-1], str(content))


def plain(content: object, style: str = "") -> Text:
    return Text(visible(content), style)


@dataclass(frozen=True)
class Indented:
    """Content moved right, with no trailing spaces. A wrapped line goes on `hang` further in."""

    content: RenderableType
    width: int = 2
    hang: int = 2

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        if isinstance(self.content, Text):
            room = max(min(options.max_width, PROSE_WIDTH) - self.width - self.hang, 10)
            lines = [
                Text(" " * self.hang if k else "") + part
                for line in self.content.split("\n", allow_blank=True)
                for k, part in enumerate(line.wrap(console, room))
            ]
        else:
            narrower = options.update(width=max(options.max_width - self.width, 10))
            lines = [
                Text.assemble(*((segment.text, segment.style or "") for segment in line))
                for line in console.render_lines(self.content, narrower, pad=False)
            ]
        for line in lines:
            line.rstrip()
            yield Text(" " * self.width if line else "") + line


def table(*headings: str) -> Table:
    made = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in headings:
        made.add_column(plain(heading), overflow="fold")
    return made


def short_number(x: Number) -> str:
    """A number exactly if that is short, and otherwise to seven digits."""
    exact = text(x)
    return exact if len(exact) <= 12 else f"≈ {decimal(x, 7)}"


def outcome_view(outcome: Outcome) -> Iterator[RenderableType]:
    instance = outcome.instance
    few = len(instance.bidders) <= MOST_SHADOWS_SHOWN
    shadow = "with s0, s1, … zeroed" if few else "least shadow value"
    rows = table("bidder", "signal", "value", shadow, "probability", "payment")
    for j, x in enumerate(outcome.allocation):
        low = shadows(instance, j)
        paid = short_number(outcome.payments[j]) if outcome.payments else "–"
        seen = ", ".join(map(short_number, low if few else [min(low)]))
        rows.add_row(
            str(j),
            short_number(instance.signals[j]),
            short_number(instance.value(j)),
            seen,
            short_number(x),
            paid,
        )
    yield Indented(rows, 0)
    yield ""
    for j in instance.bidders if few else ():
        for name, numbers in (("x", outcome.allocation), ("p", outcome.payments)):
            if numbers and short_number(numbers[j]) != text(numbers[j]):
                yield plain(f"{name}{j} = {brief(numbers[j])}")
    yield plain(f"welfare  {brief(outcome.welfare)}")
    yield plain(f"optimum  {brief(outcome.optimum)}")
    yield plain(f"ratio    {'undefined' if outcome.ratio is None else short_number(outcome.ratio)}")
    yield from outcome_remarks(outcome)


def outcome_remarks(outcome: Outcome) -> Iterator[Text]:
    if outcome.lottery is not None:
        draws = (
            f"{list(members) or 'nobody'} with probability {brief(p) if isinstance(p, Real) else p}"
            for p, members in outcome.lottery
        )
        yield plain(f"candidates {outcome.candidates}; serve " + ", ".join(draws))
    if checked := outcome.class_check:
        if checked.witness:
            yield plain(f"OUTSIDE THE CLASS {checked.kind}: {checked.witness}.", "bold yellow")
            yield plain("The mechanism's guarantees do not apply to these reports.", "yellow")
        else:
            yield plain(f"The reports are {checked.kind}.")
        yield plain(f"The class was checked on {checked.checked_on}.")
    if outcome.feasible is False and outcome.mechanism.winners:
        yield plain("INFEASIBLE: the rule can return a set that cannot be served.", "bold red")
    elif outcome.feasible is False:
        yield plain(
            "INFEASIBLE: no lottery over feasible sets has these probabilities.", "bold red"
        )
    yield from map(plain, outcome.notes)


def witness_lines(witness: Mapping[str, Any]) -> Iterator[str]:
    """A witness's entries, one to a line, with those of nested objects spread out."""
    for key, value in witness.items():
        if isinstance(value, dict) and key not in ("lie", "matroid"):
            yield from witness_lines(value)
        else:
            yield f"{key}: {readable_json(value)}"


def counterexample_view(found: Counterexample, width: int = 2) -> Iterator[RenderableType]:
    for line in witness_lines(found.shown or found.witness):
        yield Indented(plain(line, "cyan"), width)
    yield from (Indented(plain(line), width) for line in found.explanation)


def verdict_text(verdict: Verdict) -> Text:
    return plain(verdict, COLOURS[verdict])


def result_view(result: Result) -> Iterator[RenderableType]:
    for part in result.parts or [result]:
        yield Text.assemble(plain(part.claim, "bold"), ": ", verdict_text(part.verdict))
        yield Indented(plain(f"scope: {part.scope}"))
        if part.reason:
            yield Indented(plain(f"reason: {part.reason}"))
        if part.counterexample:
            yield from counterexample_view(part.counterexample)
        if part.first_found:
            yield Indented(plain(f"as first found, {part.first_found}"))
        if tightest := part.tightest:
            lines = [x for x in witness_lines(tightest.witness) if not x.startswith("spaces:")]
            short = sum(map(len, lines)) <= 160
            place = "at" if short else "at an instance that --json prints"
            yield Indented(
                plain(f"tightest {tightest.measure}: {short_number(tightest.value)}, {place}")
            )
            yield from (Indented(plain(line, "dim"), 4) for line in lines if short)


def replay_view(replays: Iterable[Replay], *, explain: bool) -> Iterator[RenderableType]:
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
