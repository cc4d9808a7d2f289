"""A pytest plug-in that makes a test of each stored counterexample and certificate.

Every run of pytest loads it, so it imports the rest of the package only to run such a test.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest

KINDS = ("counterexample", "lower-bound", "linear-program")
FOLDERS = ("counterexamples", "certificates")  # elsewhere only the start of a file is searched
START = 16_384  # bytes

_FLAG = "--verifier-allow-code"
_OUR_NAME = re.compile(r".+-[0-9a-f]{12}\.json")
_OUR_KEY = re.compile(r'"\s*format\s*"\s*:\s*"?[0-9]|"\s*witness\s*"\s*:\s*\{', re.IGNORECASE)


def pytest_addoption(parser: pytest.Parser) -> None:
    words = "run the Python files that stored counterexamples name"
    parser.getgroup("verifier").addoption(_FLAG, action="store_true", help=words)
    parser.addini("verifier_allow_code", words, type="bool", default=False)


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.Collector | None:
    if file_path.suffix.lower() == ".json" and is_stored(file_path):
        return StoredFile.from_parent(parent, path=file_path)
    return None


def _text(path: Path, most: int = -1) -> str:
    with path.open("rb") as file:
        raw = file.read(most)
    return raw.decode(json.detect_encoding(raw), errors="replace")


def is_stored(path: Path) -> bool:
    """Whether the verifier wrote this file. A damaged one counts too, so that its test fails."""
    usual = path.parent.name in FOLDERS
    if usual and _OUR_NAME.fullmatch(path.name):
        return True
    try:
        start = _text(path, -1 if usual else START)
        if not any(f'"{kind}"' in start for kind in KINDS):
            return False
        content = _text(path)
    except OSError:
        return False
    if not _OUR_KEY.search(content):
        return False
    try:
        document = json.loads(content, parse_int=str)
    except (ValueError, RecursionError):
        return '"kind"' in content
    # A report, such as that of `check --json`, has the kind further down.
    entries = document.items() if isinstance(document, dict) else ()
    return any(key.strip().lower() == "kind" and value in KINDS for key, value in entries)


class StoredFile(pytest.File):
    def collect(self) -> Iterator[pytest.Item]:
        yield ReplayItem.from_parent(self, name="replay")


class ReplayItem(pytest.Item):
    """A test that passes if the stored counterexample or certificate is still valid."""

    def runtest(self) -> None:
        from verifier import InputError, Undecided, replay
        from verifier.report.terminal import visible

        option = self.config.getoption(_FLAG) or self.config.getini("verifier_allow_code")
        try:
            found = replay(self.path, allow_code=option)
        except (InputError, Undecided) as error:
            advice = f"{_FLAG}, or set verifier_allow_code = true in pytest's configuration"
            lines = [str(error).replace("--allow-code", advice)]
        else:
            if found.ok:
                return
            what = "was not decided" if found.ok is None else "no longer shows what it records"
            lines = [f"{self.path.name} {what}: {found.claim}", *found.explanation]
        pytest.fail("\n".join(map(visible, lines)), pytrace=False)

    def reportinfo(self) -> tuple[Any, int, str]:
        return self.path, 0, f"replay of {self.path.name}"
