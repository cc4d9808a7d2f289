"""Auditing claims: each result, each step of its proof, and each of its hypotheses."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import chain
from pathlib import Path
from typing import Any

from verifier.auditing.coq import INSTALL_HINT, Proof, available, check_theorems
from verifier.auditing.scope import AuditedScope, CoqScope, at_one_size, sizes_words
from verifier.claims.declaration import Claim
from verifier.claims.folders import home_of, load_claims, paper_claims
from verifier.claims.results import Result, Verdict
from verifier.claims.statement import Statement
from verifier.display import Shown, with_notebook_progress
from verifier.domains.scope import Qualifier, Scope, Size, merged_sizes
from verifier.engines.decide import Progress, solve
from verifier.engines.sampling import everything, samples, tally, verdict_on, violation_near_sample
from verifier.errors import InputError, Undecided
from verifier.model.files import unknown_name
from verifier.smt.isolation import Unfinished, run_isolated

DEFAULT_TIMEOUT, DEEP_TIMEOUT = 300.0, 1_800.0


@dataclass(frozen=True)
class Finding:
    """The verdict on one claim. `dropped` has the result without each hypothesis, by its name."""

    claim: Claim
    result: Result
    seconds: float
    steps: tuple["Finding", ...] = ()
    dropped: tuple[tuple[str, Result], ...] = ()

    @property
    def id(self) -> str:
        return self.claim.id

    @property
    def verdict(self) -> Verdict:
        return self.result.verdict

    @property
    def surprising(self) -> bool:
        """Whether the verdict is decided, and is not the one that the claim's file expects."""
        return self.verdict is not Verdict.UNKNOWN and not self.claim.expects(self.verdict)


@dataclass(frozen=True)
class Audit(Shown):
    """The findings on the audited results, each with its steps, and notes on the whole audit."""

    findings: tuple[Finding, ...]
    notes: tuple[str, ...] = ()

    @property
    def everything(self) -> list[Finding]:
        """The results and their steps."""
        return [each for finding in self.findings for each in (finding, *finding.steps)]

    def __bool__(self) -> bool:
        return self.exit_status == 0

    @property
    def exit_status(self) -> int:
        if any(each.surprising for each in self.everything):
            return 1
        return 3 if any(each.verdict is Verdict.UNKNOWN for each in self.everything) else 0


def _run(claim: Claim, statement: Statement, progress: Progress) -> Result:
    if claim.method == "solver":
        return solve(statement, progress=progress)
    exhaustive = claim.method == "exhaustion"
    progress.reach(statement.scope_by("exhaustion" if exhaustive else "samples"))
    instances = everything(statement) if exhaustive else samples(statement, 0, range(claim.count))
    near = None if exhaustive else partial(violation_near_sample, statement)
    return verdict_on(statement, tally(statement, instances, near), exhaustive=exhaustive)


def decide(claim: Claim, sizes: Iterable[Size], without: str | None = None) -> Result:
    """Decide a claim size by size, so that a counterexample has the smallest possible size."""
    passed: list[Scope] = []
    instances, caveat, is_only_tested = 0, None, False
    doubts: list[Result] = []
    asked = claim.without.get(without, claim) if without else claim
    for size in sizes:
        scopes = []
        earlier = len(doubts)
        for statement in claim.statements(size, without):
            progress = Progress(statement.scope, sizes_words(merged_sizes(passed)))
            try:
                result = _run(asked, statement, progress)
            except Undecided as error:
                result = Result.of(claim.id, Verdict.UNKNOWN, progress.scope, str(error))
            if result.verdict is Verdict.REFUTED:
                return replace(result, claim=claim.id)
            if result.verdict is Verdict.UNKNOWN:
                doubts.append(result)
            is_only_tested |= result.verdict is Verdict.TESTED
            instances, caveat = instances + (result.instances or 0), caveat or result.reason
            scope = statement.scope_by("samples") if asked.method == "sweep" else result.coverage
            scopes.append(replace(scope, claim=statement.title))
        if len(doubts) == earlier:
            passed.append(at_one_size(scopes))
    scope = AuditedScope(parts=merged_sizes(passed))
    if doubts:
        progress = Progress(doubts[0].coverage, sizes_words(scope.parts))
        return progress.unknown(claim.id, doubts[0].reason or "")
    if asked.method == "sweep":
        scope = scope.qualified(Qualifier("samples", instances, f"{instances:,} sampled instances"))
    if is_only_tested:
        return Result.of(claim.id, Verdict.TESTED, scope, caveat, instances=instances)
    return Result.of(claim.id, Verdict.HOLDS, scope, caveat)


def _selected(targets: Sequence[str | Path]) -> list[Claim]:
    """The claims in the given folders and files, or the paper's, narrowed to the given ids."""
    paths = [Path(target) for target in targets if Path(target).exists()]
    ids = [str(target) for target in targets if not Path(target).exists()]
    claims = [claim for path in paths for claim in load_claims(path)] if paths else paper_claims()
    known = [claim.id for claim in claims]
    if len(set(known)) < len(known):
        raise InputError("two of the folders have a claim with the same id: audit them one by one")
    for wanted in ids:
        if wanted not in known:
            raise unknown_name("claim or folder", wanted, [k for k in known if "/" not in k])
    results = {wanted.partition("/")[0] for wanted in ids}
    return [c for c in claims if not ids or c.id in ids or c.result_id in ids or c.id in results]


def _coq_folder(claim: Claim) -> Path:
    return home_of(claim.source or Path()) / "coq"


def _needed_by(claim: Claim, among: Iterable[Claim]) -> list[Claim]:
    """The claims that tie a theorem's Coq definitions to the code, with their steps."""
    return [c for c in among if c.id in claim.coq_needs or c.result_id in claim.coq_needs]


def _unselected_needs(claims: Sequence[Claim]) -> list[Claim]:
    """The claims that Coq proofs need but that were not selected, with those they are steps of."""
    known, load = {claim.id: claim for claim in claims}, cache(load_claims)
    for claim in (c for c in claims if c.coq and c.coq_needs):
        home = load(home_of(claim.source or Path()))
        ids = [c.id for c in (*claims, *home)]
        for wanted in (wanted for wanted in claim.coq_needs if wanted not in ids):
            raise unknown_name(f"claim in coq_needs of {claim.id}:", wanted, ids)
        needed = _needed_by(claim, home)
        results = {c.result_id for c in needed}
        for each in (*(c for c in home if c.id in results), *needed):
            known.setdefault(each.id, each)
    return list(known.values())[len(claims) :]


def _rested_on(claim: Claim, claims: Sequence[Claim]) -> list[Claim]:
    """The audited claims that a claim depends on: its steps and those it uses, transitively."""
    found = [claim]
    for last in found:  # The list grows while it is read, so the nearest claims come first.
        direct = (c for c in claims if c.id in last.uses or c.result_id == last.id)
        found += [c for c in direct if c not in found]
    return found[1:]


@with_notebook_progress
def audit(
    targets: Sequence[str | Path] = (),
    *,
    deep: bool = False,
    timeout: float | None = None,
    jobs: int | None = None,
    coq: bool = True,
    progress: Callable[[str, int, int], None] | None = None,
) -> Audit:
    """Audit ids, files or folders of claims; by default, the whole paper.

    `timeout` is in seconds, for each claim. `progress` is called with the name of each task that
    finishes, the number finished and the total.
    """
    claims = _selected([targets] if isinstance(targets, str | Path) else targets)
    limit = (DEEP_TIMEOUT if deep else DEFAULT_TIMEOUT) if timeout is None else timeout
    theorems: dict[Path, list[str]] = {}
    for claim in claims if coq and available() else ():
        if claim.coq:
            theorems.setdefault(_coq_folder(claim), []).append(claim.coq)
    tasks: dict[tuple[Any, str | None], Callable[[], Any]] = {
        (folder, None): partial(check_theorems, folder, names, limit)
        for folder, names in theorems.items()
    }
    needs = _unselected_needs(claims) if theorems else []
    for claim in (*claims, *needs):
        tasks[claim.id, None] = partial(decide, claim, claim.sizes + claim.deep * deep)
    for claim in (c for c in claims if c.id == c.result_id and c.expects(Verdict.HOLDS)):
        for name in claim.hypotheses:
            sizes = claim.without.get(name, claim).sizes
            tasks[claim.id, name] = partial(decide, claim, sizes, name)
    keys, seconds = list(tasks), {}
    answers: dict[Any, Any] = dict.fromkeys(keys)  # in the order of the tasks, whichever ends first
    for k, answer, took in run_isolated(list(tasks.values()), limit, jobs):
        answers[keys[k]], seconds[keys[k]] = answer, took
        if progress:
            progress("Coq" if keys[k][0] in theorems else keys[k][0], len(seconds), len(keys))
    return _assemble(claims, needs, answers, seconds, coq)


def _assemble(
    claims: list[Claim],
    needs: list[Claim],
    answers: dict[Any, Any],
    seconds: dict[Any, float],
    coq: bool,
) -> Audit:
    """Build the audit from the workers' answers.

    `needs` were checked only because Coq proofs need them, and are reported only if one fails.
    """
    lacks_coq = coq and not available() and any(claim.coq for claim in claims)
    notes = [f"Coq was not found: {INSTALL_HINT}."] if lacks_coq else []

    def result(claim: Claim, without: str | None = None) -> Result:
        answer = answers[claim.id, without]
        if isinstance(answer, Unfinished):
            reached: Progress = answer.reached or Progress(Scope(claim.sizes[:1]))
            return reached.unknown(claim.id, str(answer))
        return answer  # type: ignore[no-any-return]

    def fails(claim: Claim) -> bool:
        return not claim.expects(result(claim).verdict)

    def doubt(claim: Claim) -> Claim | None:
        """A claim whose verdict suggests that the code is not what Coq's theorem is about."""
        untied = filter(fails, _needed_by(claim, checked))
        refuted = (c for c in _rested_on(claim, checked) if result(c).verdict is Verdict.REFUTED)
        return next(chain(untied, filter(fails, refuted)), None)

    def with_proof(claim: Claim) -> Result:
        """Coq proves the mathematics, and the bounded check ties it to the code: both must pass."""
        bounded, proofs = result(claim), answers.get((_coq_folder(claim), None))
        if not claim.coq or proofs is None or not bounded.verdict.passed:
            return bounded
        proof = Proof(False, str(proofs)) if isinstance(proofs, Undecided) else proofs[claim.coq]
        if not proof.proved:
            notes.append(f"{claim.id} is not proved for every size: {proof.reason}")
            return replace(bounded, reason=f"Coq does not confirm {claim.coq}: {proof.reason}")
        if other := doubt(claim):
            cause = f"it rests on {other.id}, whose verdict is {result(other).verdict}"
            notes.append(f"{claim.id} is not proved for every size: {cause}")
            return replace(bounded, reason=f"Coq's proof may not apply to the code: {cause}")
        return bounded.with_scope(CoqScope(parts=(bounded.coverage,)), verdict=Verdict.PROVED)

    def finding(claim: Claim) -> Finding:
        steps = [finding(c) for c in shown if c.result_id == claim.id != c.id]
        keys = [key for key in answers if key[0] == claim.id]
        took = sum(seconds[key] for key in keys) + sum(step.seconds for step in steps)
        dropped = tuple((name, result(claim, name)) for _, name in keys if name is not None)
        return Finding(claim, with_proof(claim), took, tuple(steps), dropped)

    checked = claims + needs
    shown = checked if any(map(fails, needs)) else claims
    return Audit(tuple(finding(c) for c in shown if c.id == c.result_id), tuple(notes))
