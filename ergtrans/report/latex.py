"""What the terminal would show, as LaTeX tables that need only the package booktabs."""

import re
import unicodedata
from collections.abc import Iterator

from ergtrans.data.table import Table, length
from ergtrans.errors import printable
from ergtrans.numerics.arrays import slices
from ergtrans.report.views import Listing, Result, View, are_numbers

# A tabular cannot break, so a table is cut into pieces that each fit a page of the article class.
_PAGE_LINES = 42
_LINE_LETTERS = 76
_GAP_LETTERS = 2  # between two columns
_PROSE_LETTERS = 22  # the width of a column whose cells wrap
_LONGEST_UNWRAPPED = 30

_COMMANDS = {
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    # At the start of a row, these would be arguments of the command that ended the last one.
    "[": "{[}",
    "*": "{*}",
    "λ̂": r"$\hat\lambda$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "≠": r"$\ne$",
    "≈": r"$\approx$",
    "−": "$-$",
    "×": r"$\times$",
    "±": r"$\pm$",
    "∞": r"$\infty$",
    "→": r"$\to$",
    "²": "$^2$",
    "₂": "$_2$",
    "…": r"\dots{}",
    "\xa0": "~",
}
_GREEK_NAMES = (
    "α:alpha β:beta γ:gamma δ:delta ε:epsilon ζ:zeta η:eta θ:theta ι:iota κ:kappa λ:lambda μ:mu "
    "ν:nu ξ:xi π:pi ρ:rho σ:sigma τ:tau υ:upsilon φ:phi χ:chi ψ:psi ω:omega Γ:Gamma Δ:Delta "
    "Θ:Theta Λ:Lambda Ξ:Xi Π:Pi Σ:Sigma Φ:Phi Ψ:Psi Ω:Omega"
)
_GREEK = {pair[0]: f"$\\{pair[2:]}$" for pair in _GREEK_NAMES.split()}
_SPECIAL = re.compile(
    "|".join(map(re.escape, _COMMANDS))
    # A lone Greek letter is a symbol. A Greek word is left to the document's fonts.
    + "|(?<![Ά-ώ])[Ά-ώ](?![Ά-ώ])"
    # TeX would join these with their twin, to a dash or a quotation mark.
    + "|(?P<twin>[-',])(?=(?P=twin))"
)


def latex_of(view: View, table: Table) -> str:
    paragraphs = ["% Needs \\usepackage{booktabs}. Include it with \\input."]
    for listing in view(Result(table, length(table))):
        paragraphs += _paragraphs(listing)
    return "\n\n".join(paragraphs) + "\n"


def escaped(text: str) -> str:
    return _SPECIAL.sub(_replacement, unicodedata.normalize("NFC", printable(text)))


def _replacement(match: re.Match[str]) -> str:
    if match["twin"]:
        return match[0] + "{\\kern0pt}"
    return _COMMANDS.get(match[0]) or _GREEK.get(match[0], match[0])


def _paragraphs(listing: Listing) -> Iterator[str]:
    if listing.title:
        yield f"\\medskip\\noindent\\textbf{{{escaped(listing.title)}}}\\par\\nopagebreak"
    columns = listing.filled_columns
    for names in _side_by_side(columns):
        chosen = {name: columns[name] for name in names}
        alignment = "".join(_alignment(name, cells) for name, cells in chosen.items())
        for rows in _pages(chosen):
            yield _tabular({name: cells[rows] for name, cells in chosen.items()}, alignment)
    if listing.summary:
        yield f"\\smallskip\\noindent{{\\small {escaped(listing.summary)}}}"


def _wraps(cells: list[str]) -> bool:
    return any(len(cell) > _LONGEST_UNWRAPPED and " " in cell for cell in cells)


def _width(name: str, cells: list[str]) -> int:
    letters = _PROSE_LETTERS if _wraps(cells) else max(len(cell.strip()) for cell in cells)
    return max(letters, len(name)) + _GAP_LETTERS


def _side_by_side(columns: dict[str, list[str]]) -> Iterator[list[str]]:
    """Groups of columns that fit a line. The first column, which names the rows, is in each."""
    if not columns:
        return
    widths = {name: _width(name, cells) for name, cells in columns.items()}
    first, *others = columns
    group = [first]
    for name in others:
        is_full = sum(widths[member] for member in group) + widths[name] > _LINE_LETTERS
        if is_full and len(group) > 1 and name != others[-1]:
            yield group
            group = [first]
        group.append(name)
    yield group


def _pages(columns: dict[str, list[str]]) -> Iterator[slice]:
    rows = len(next(iter(columns.values())))
    prose = [cells for cells in columns.values() if _wraps(cells)]
    if not prose:
        yield from slices(rows, _PAGE_LINES)
        return
    start = lines = 0
    for row in range(rows):
        height = 1 + max(len(cells[row]) for cells in prose) // _PROSE_LETTERS
        if lines and lines + height > _PAGE_LINES:
            yield slice(start, row)
            start, lines = row, 0
        lines += height
    yield slice(start, rows)


def _alignment(name: str, cells: list[str]) -> str:
    if _wraps(cells):
        return "p"
    return "r" if name != "series" and are_numbers(cells) else "l"


def _tabular(columns: dict[str, list[str]], alignment: str) -> str:
    written = [
        [_cell(cell.strip(), kind) for cell in cells]
        for cells, kind in zip(columns.values(), alignment, strict=True)
    ]
    specification = alignment.replace("p", "l")
    lines = [
        f"\\smallskip\\noindent{{\\small\\begin{{tabular}}{{@{{}}{specification}@{{}}}}",
        "\\toprule",
        _row([escaped(name) for name in columns]),
        "\\midrule",
        *(_row(list(cells)) for cells in zip(*written, strict=True)),
        "\\bottomrule",
        "\\end{tabular}}",
    ]
    return "\n".join(lines)


def _cell(text: str, kind: str) -> str:
    if kind == "r":
        return escaped(re.sub(r"(?<!\S)-(?=\d)", "−", text))
    if kind == "p" and text:
        return f"\\parbox[t]{{{_PROSE_LETTERS / 2:g}em}}{{\\raggedright {escaped(text)}\\strut}}"
    return escaped(text)


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
