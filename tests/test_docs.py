"""The examples in the README and the manual run as shown.

Python blocks are executed. In `sh` blocks each `verifier` command must succeed. In `console` blocks
each command must print the lines under it, where `...` stands for anything. A block after
`<!-- file: NAME -->` is written to that file.
"""

import re
import shlex
from importlib import import_module
from pathlib import Path

import pytest

from verifier.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:<!-- file: (\S+) -->\n)?```(\w*)\n(.*?)```", re.DOTALL)


def prints(output, line):
    pieces = [re.escape(" ".join(piece.split())) for piece in line.split("...")]
    return re.search(".*".join(pieces), " ".join(output.split()))


def test_a_line_that_is_not_printed_is_noticed():
    assert prints("a: holds\n  at n = 3", "a: ... n  = 3")
    assert not prints("a: refuted", "a: holds")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda p: p.name
)
def test_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for folder in ("examples", "proofs", "counterexamples"):
        Path(folder).symlink_to(ROOT / folder)
    for name, language, body in BLOCK.findall(page.read_text("utf-8")):
        if name:
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_text(body, "utf-8")
        elif language == "python":
            exec(compile(body, page.name, "exec"), {"__name__": "example"})
        elif language == "sh":
            for command in re.findall(r"^verifier (.*)", body.replace("\\\n", ""), re.MULTILINE):
                assert main(shlex.split(command)) == 0, command
        elif language == "console":
            for command, *lines in map(str.splitlines, body.split("$ verifier ")[1:]):
                capsys.readouterr()
                assert main(shlex.split(command)) == any("refuted" in line for line in lines), (
                    command
                )
                output = capsys.readouterr().out
                assert [line for line in lines if not prints(output, line)] == [], output


@pytest.mark.parametrize("module", ["", ".theory", ".lp", ".strategies"])
def test_every_public_name_is_in_the_manual(module):
    text = "\n".join(page.read_text("utf-8") for page in PAGES)
    code = " ".join(re.findall(r"`([^`\n]+)`", BLOCK.sub("", text)))
    code += " ".join(body for _, language, body in BLOCK.findall(text) if language == "python")
    assert set(import_module("verifier" + module).__all__) - set(re.findall(r"\w+", code)) == set()


@pytest.mark.parametrize(
    "page", [*PAGES, ROOT / "proofs/beyond/README.md"], ids=lambda p: p.relative_to(ROOT).as_posix()
)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]
