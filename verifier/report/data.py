"""Converts results to the data that `--json` prints."""

from typing import Any

from verifier.auditing.findings import Audit, Finding
from verifier.claims.results import Result
from verifier.engines.run import Outcome
from verifier.evidence.store import Replay, document_of
from verifier.exact import Number, decimal, text
from verifier.model.auction import shadows, values


def number(x: Number | int) -> dict[str, str]:
    """Return a number both as exact text and as a decimal approximation."""
    return {"exact": text(x), "decimal": decimal(x)}


def outcome_data(outcome: Outcome) -> dict[str, Any]:
    """Return the outcome of running a mechanism on one instance as JSON data."""
    instance, checked = outcome.instance, outcome.class_check
    data: dict[str, Any] = {
        "mechanism": outcome.mechanism.name,
        "values": list(map(number, values(instance))),
        "shadow_values": [list(map(number, shadows(instance, j))) for j in instance.bidders],
        "allocation": list(map(number, outcome.allocation)),
        "payments": outcome.payments and list(map(number, outcome.payments)),
        "welfare": number(outcome.welfare),
        "optimum": number(outcome.optimum),
        "ratio": None if outcome.ratio is None else number(outcome.ratio),
        "feasible": outcome.feasible,
        "class": checked
        and {
            "name": checked.kind,
            "checked_on": checked.checked_on,
            "witness": checked.witness and str(checked.witness),
        },
        "value_queries": outcome.queries,
        "notes": list(outcome.notes),
    }
    if instance.sellers:
        data["sellers"] = list(instance.sellers)
    if outcome.mechanism.lottery_rule or outcome.lottery:
        data["candidates"] = outcome.candidates
        data["lottery"] = outcome.lottery and [
            {"probability": number(p), "bidders": list(members)} for p, members in outcome.lottery
        ]
    return data


def result_data(result: Result) -> dict[str, Any]:
    """Return the result of a check or a sweep as JSON data, without the parts that it lacks."""
    data: dict[str, Any] = {
        "claim": result.claim,
        "verdict": result.verdict,
        "scope": result.scope,
        "covers": result.covers,
        "reason": result.reason,
        "counterexample": result.counterexample and document_of(result.counterexample),
    }
    tightest = result.tightest
    optional = {
        "instances": result.instances,
        "first_found": result.first_found or None,
        "tightest": tightest
        and {
            "measure": tightest.measure,
            "value": number(tightest.value),
            "witness": tightest.witness,
        },
        "sizes": list(map(result_data, result.sizes)) or None,
        "claims": list(map(result_data, result.parts)) or None,
    }
    return data | {key: value for key, value in optional.items() if value is not None}


def finding_data(finding: Finding) -> dict[str, Any]:
    """Return one claim of an audit as JSON data, with its steps and its dropped hypotheses."""
    claim = finding.claim
    data = {"id": claim.id, "statement": claim.statement} | result_data(finding.result)
    del data["claim"]
    return data | {
        "as_expected": claim.expects(finding.verdict),
        "erratum": claim.erratum,
        "repairs": claim.repairs,
        "note": claim.note,
        "own": claim.own,
        "uses": list(claim.uses),
        "seconds": round(finding.seconds, 2),
        "steps": list(map(finding_data, finding.steps)),
        "without": {name: result_data(result) for name, result in finding.dropped},
    }


def audit_data(audit: Audit) -> dict[str, Any]:
    return {"claims": list(map(finding_data, audit.findings)), "notes": list(audit.notes)}


def replay_data(replay: Replay) -> dict[str, Any]:
    return {
        "path": str(replay.path),
        "claim": replay.claim,
        "ok": replay.ok,
        "explanation": list(replay.explanation),
    }
