"""An audit as one HTML page, which loads nothing and runs no script."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from verifier.auditing.findings import Audit
from verifier.claims.folders import front_matter, home_of, paper_folder
from verifier.claims.results import Counterexample
from verifier.evidence.store import document_of, file_name
from verifier.model.files import write_atomically
from verifier.report import audit_text, graph
from verifier.report.formulas import as_html, spans
from verifier.report.terminal import visible
from verifier.report.witness import facts


class Command(NamedTuple):
    """Shell lines that replay a witness, and the name of the folder of claims that they need."""

    lines: str
    folder: str | None = None


def replay_command(found: Counterexample) -> Command:
    """A witness that does not come with the tool is written out by the command itself."""
    name = file_name(found)
    if (paper_folder("counterexamples") / name).is_file():
        return Command(f"verifier replay counterexamples/{name}")
    folder = home_of(Path(found.claim["source"]))
    document = document_of(found, folder.parent)
    del document["explanation"]  # a replay computes it again
    own = "source" in document["claim"]
    replay = f"verifier replay {name}" + (" --allow-code" if own else "")
    return Command(
        f"cat > {name} <<'EOF'\n{json.dumps(document)}\nEOF\n{replay}", folder.name if own else None
    )


def _front(audit: Audit) -> list[str]:
    """The title and the opening paragraphs: the docstring of the folder's `__init__.py`."""
    folders = {home_of(f.claim.source): None for f in audit.findings if f.claim.source}
    words = front_matter(next(iter(folders)))[0] if len(folders) == 1 else ""
    title, *paragraphs = words.split("\n\n")
    return [title.removesuffix(".") or ", ".join(folder.name for folder in folders), *paragraphs]


def _typeset(parts: str | Iterable[str]) -> Markup:
    return Markup(as_html(spans(parts) if isinstance(parts, str) else parts))


def audit_page(audit: Audit) -> str:
    environment = Environment(
        loader=PackageLoader("verifier.report"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: value if isinstance(value, Markup) else visible(value),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["typeset"] = _typeset
    environment.globals |= {
        "audit_text": audit_text,
        "facts": facts,
        "replay_command": replay_command,
    }
    title, *introduction = _front(audit)
    return environment.get_template("audit.html").render(
        audit=audit,
        title=title,
        introduction=introduction,
        ids={each.id for each in audit.everything},
        paper=[finding for finding in audit.findings if not finding.claim.own],
        own=[finding for finding in audit.findings if finding.claim.own],
        graph=graph.layout(audit.findings),
        box_height=graph.HEIGHT,
    )


def write_page(audit: Audit, path: Path) -> None:
    write_atomically(path, audit_page(audit))
