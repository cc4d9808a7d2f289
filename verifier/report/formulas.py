"""Converts text that contains `$...$` LaTeX formulas to HTML with MathML, or to plain Unicode.

The formulas are parsed by latex2mathml. Its own output is never used, because it lets markup in the
input pass through unescaped. Instead its tree is checked against a list of allowed tags and
serialised here. A formula that cannot be converted is shown as it was typed.
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from html import escape, unescape
from xml.etree.ElementTree import Element

from verifier.report.terminal import visible

MOST_CHARACTERS = 2_000

# As in Pandoc, a formula has no space just inside its dollar signs, so "$5 or $6" is plain text.
_FORMULA = re.compile(r"(?<![\\$])\$(?!\s)((?:\\.|[^\\$])+)(?<!\s)\$(?![\d$])")
# Formulas that define a macro or contain a LaTeX comment are not converted.
_MACROS = re.compile(r"\\(def|let|(re)?new[a-z]+|Declare[A-Za-z]+)\b|(?<!\\)%")
_TOKENS = {"mi", "mn", "mo", "mtext"}
# For each MathML tag with subscripts or superscripts, the marks that introduce them in plain text.
_SCRIPTS = {
    "msub": "_",
    "msup": "^",
    "msubsup": "_^",
    "munder": "_",
    "mover": "^",
    "munderover": "_^",
}
_ARITY = {"mfrac": 2, "mroot": 2} | {tag: 1 + len(marks) for tag, marks in _SCRIPTS.items()}
_TAGS = {*_TOKENS, *_ARITY, "mrow", "mstyle", "mspace", "msqrt", "mtable", "mtr", "mtd"}
_ATTRIBUTES = {
    "accent", "columnalign", "displaystyle", "fence", "form", "linethickness", "lspace",
    "mathvariant", "maxsize", "minsize", "movablelimits", "rspace", "stretchy",
}  # fmt: skip
_RELATIONS = set("=≠<>≤≥≈∈∉⊂⊆⊃⊇→↦⇒⟹⇔⟺≺≻")
_BINARY = set("+−∪∩∖×")
_BARS = set("―¯‾_")
_ACCENTS = {"^": "\u0302", "~": "\u0303", "˙": "\u0307"} | dict.fromkeys(_BARS, "\u0304")
_SUPERSCRIPTS = dict(zip("0123456789+−", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", strict=True))


class Math(str):
    """A string of LaTeX for math mode. Any other string is plain text."""


def spans(text: str) -> list[str]:
    """Split text into its plain parts and its formulas, which are returned as `Math`."""
    parts = _FORMULA.split(" ".join(text.split()))
    return [Math(p) if k % 2 else p.replace("\\$", "$") for k, p in enumerate(parts) if p]


def _parse(formula: str) -> Element | None:
    """Return the sanitised MathML tree of a formula, or None if it cannot be converted."""
    from latex2mathml.converter import convert_to_element

    if len(formula) > MOST_CHARACTERS or _MACROS.search(formula):
        return None
    try:
        (row,) = convert_to_element(formula)
        _sanitise(row)
    except Exception:  # latex2mathml has no common class for its errors
        return None
    return row if len(row) else None


def _sanitise(node: Element) -> None:
    """Decode a tree's text, drop unlisted attributes and space operators as TeX does, in place.

    Raises `ValueError` for a tag that is not allowed, or a LaTeX command that was not converted.
    """
    text = re.sub(r"&#x[0-9A-Fa-f]+;", lambda match: unescape(match[0]), node.text or "")
    if node.tag not in _TAGS or len(node) != _ARITY.get(node.tag, len(node)):
        raise ValueError(node.tag)
    if node.tag != "mtext" and re.match(r"\\.", text):
        raise ValueError(text)
    node.text = visible(text.replace("⧵", "∖").replace("⋅", "·"))
    kept = _ATTRIBUTES | ({"width"} if node.tag == "mspace" else set())
    node.attrib = {key: value for key, value in node.attrib.items() if key in kept}
    if node.tag == "mo" and (node.text.isalpha() or node.text in tuple("/|∞∅…")):
        node.tag, node.attrib = "mi", {"mathvariant": "normal"}
    elif node.tag == "mi" and node.text in _BINARY | _RELATIONS:
        node.tag = "mo"
    for child in node:
        _sanitise(child)
    for script in node[1:] if node.tag in _SCRIPTS else ():
        for sign in script.iter("mo"):
            sign.attrib |= {"lspace": "0", "rspace": "0"}
    upright = [c.text or "" for c in node if c.tag == "mi" and c.get("mathvariant") == "normal"]
    if node.tag == "mrow" and len(upright) == len(node) > 1:
        node.clear()
        node.tag, node.text = "mi", "".join(upright)
    if node.tag in ("mrow", "mstyle", "mtd"):
        node[:] = _spaced(list(node))


def _is_word(node: Element) -> bool:
    """Return whether a node is a name of several letters, such as `max`, with any scripts."""
    if node.tag in _SCRIPTS:
        return _is_word(node[0])
    return node.tag == "mi" and len(node.text or "") > 1


def _spaced(row: list[Element]) -> Iterator[Element]:
    """Yield the nodes of a row, with operators marked prefix or infix and words set apart."""
    for before, node in zip([None, *row], row, strict=False):
        after_sign = before is None or (before.tag == "mo" and before.text not in tuple(")]}⌉⌋"))
        if node.tag == "mo" and node.text in _BINARY | _RELATIONS:
            node.set("form", "prefix" if after_sign and node.text in _BINARY else "infix")
        elif before is not None and node.tag not in ("mo", "mspace"):
            opens = node.tag == "mrow" and len(node) > 0 and node[0].tag == "mo"
            follows = _is_word(node) and not after_sign and before.text not in ("/", "|")
            if follows or (_is_word(before) and not opens and node.text not in ("/", "|")):
                yield Element("mspace", width="0.167em")
        yield node


def _markup(node: Element) -> str:
    """Serialise a sanitised tree as MathML, escaping all its text."""
    if node.tag == "munder" and node[1].text in _BARS:  # browsers draw this bar far too low
        return f'<mrow class="underlined">{_markup(node[0])}</mrow>'
    attributes = "".join(f' {key}="{escape(value)}"' for key, value in node.attrib.items())
    inner = escape(node.text or "") + "".join(map(_markup, node))
    return f"<{node.tag}{attributes}>{inner}</{node.tag}>"


def _mathml(formula: str) -> list[str]:
    """Convert a formula to a list of `<math>` elements, or to `<code>` if that fails.

    Browsers never break a line inside an element, so the formula is split where TeX could break it.
    """
    if (row := _parse(formula)) is None:
        return [f"<code>${escape(visible(formula))}$</code>"]
    pieces, depth = [""], 0
    for node in row:
        pieces[-1] += _markup(node)
        depth += (node.text in tuple("([{")) - (node.text in tuple(")]}"))
        if depth <= 0 and node.get("form") == "infix":
            pieces.append("")
    return [f"<math>{piece}</math>" for piece in pieces if piece]


def as_html(parts: Iterable[str]) -> str:
    """Join plain text and `Math` parts into HTML, with the plain text escaped."""
    html: list[str] = []
    for part in parts:
        if isinstance(part, Math):
            html += _mathml(part)
            continue
        text = visible(part)
        if html and html[-1].endswith("</math>") and (stop := re.match(r"[.,;:)-]+", text)):
            # Keep punctuation on the same line as the formula before it.
            html[-1] = f'<span class="tied">{html[-1]}{stop[0]}</span>'
            text = text[stop.end() :]
        html.append(escape(text))
    return "".join(html)


def _grouped(node: Element) -> str:
    """Write a node in Unicode, in parentheses unless it is a single symbol or number."""
    text = _as_unicode(node).strip()
    return text if re.fullmatch(r"[0-9.]+|\S(_\w)?[*²³]?|\([^()]*\)", text) else f"({text})"


def _script(mark: str, node: Element) -> str:
    """Write a subscript (`mark` is "_") or a superscript ("^"), raised if Unicode allows it."""
    text = _as_unicode(node).replace(" ", "")
    if mark == "^" and set(text) <= _SUPERSCRIPTS.keys():
        return "".join(_SUPERSCRIPTS[c] for c in text)
    if mark == "^" and set(text) <= set("′″*∗⋆"):
        return re.sub("[∗⋆]", "*", text)
    single = len(text) == 1 or text.isdigit() or re.fullmatch(r"\([^()]*\)|−\w", text)
    return mark + (text if single else f"{{{text}}}")


def _as_unicode(node: Element) -> str:
    """Write a MathML node as one line of Unicode text."""
    text = node.text or ""
    if node.tag in ("mover", "munder") and node[1].text in _ACCENTS:
        base = _as_unicode(node[0])
        accent = _ACCENTS[node[1].text] if node.tag == "mover" else "\u0332"
        return unicodedata.normalize("NFC", "".join(c + accent for c in base))
    if node.tag in _SCRIPTS:
        scripts = "".join(map(_script, _SCRIPTS[node.tag], node[1:]))
        fraction = any(inner.tag == "mfrac" for inner in node[0].iter())
        base = _grouped(node[0]) if fraction else _as_unicode(node[0]).rstrip()
        return base + scripts + (" " if node[0].text in tuple("∑∏∫⋃⋂") else "")
    if node.tag == "mfrac":
        above, below = map(_grouped, node)
        return f"({above} choose {below})" if "linethickness" in node.attrib else f"{above}/{below}"
    if node.tag in ("msqrt", "mroot"):
        return (_script("^", node[1]) if node.tag == "mroot" else "") + "√" + _grouped(node[0])
    if node.tag in ("mtable", "mtr"):
        return ("; " if node.tag == "mtable" else " ").join(map(_as_unicode, node))
    if node.tag == "mo":
        after = " " if text in (",", ";") else ""
        return f" {text} " if node.get("form") == "infix" else text + after
    if node.tag in _TOKENS:
        # Few terminal fonts have the bold and italic mathematical alphabets.
        return "".join(unicodedata.normalize("NFKC", c) if c > "\uffff" else c for c in text)
    return " " if node.tag == "mspace" else _row_as_unicode(list(node))


def _row_as_unicode(row: list[Element]) -> str:
    """Write a row of nodes in Unicode, adding parentheses and spaces where they are needed.

    Without them, a fraction or a script would seem to include the symbol next to it.
    """
    texts = list(map(_as_unicode, row))
    for k, node in enumerate(row):
        before = "".join(texts[:k])[-1:].strip("([{ −")
        after = "".join(texts[k + 1 :])[:1].strip(")]},.; ")
        inner = node[0] if node.tag == "mstyle" and len(node) == 1 else node
        if inner.tag == "mfrac" and (before or after):
            texts[k] = f"({texts[k]})"
        elif node.tag in (*_SCRIPTS, "msqrt") and after.isalnum():
            texts[k] += " "
    return "".join(texts)


def _unicode(formula: str) -> str:
    """Convert a formula to Unicode, or return it as it was typed if that fails."""
    row = _parse(formula)
    return f"${formula}$" if row is None else " ".join(_as_unicode(row).split())


def readable(text: str) -> str:
    """Return the text on one line, with its formulas written in Unicode."""
    return visible("".join(_unicode(p) if isinstance(p, Math) else p for p in spans(text)))
