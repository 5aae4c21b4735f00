"""What the terminal would show, as LaTeX tables that need only the package booktabs."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from ergtrans.errors import printable
from ergtrans.numerics.arrays import slices
from ergtrans.report.conclusions.prose import plain
from ergtrans.report.grid import Column, Grid
from ergtrans.report.views.view import View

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
    "√": r"$\surd$",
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
    + "|(?P<raised>[⁰¹²³⁴-⁹]+)|(?P<lowered>[₀-₉]+)"
    # TeX would join these with their twin, to a dash or a quotation mark.
    + "|(?P<twin>[-',])(?=(?P=twin))"
)


def latex_of(view: View) -> str:
    paragraphs = ["% Needs \\usepackage{booktabs}. Include it with \\input."]
    for grid in view.grids:
        paragraphs += _paragraphs(grid)
    if view.conclusion:
        found = escaped(plain(view.conclusion.found))
        paragraphs.append(f"\\smallskip\\noindent{{\\small {found}}}")
    return "\n\n".join(paragraphs) + "\n"


def escaped(text: str) -> str:
    return _SPECIAL.sub(_replacement, unicodedata.normalize("NFC", printable(text)))


def _replacement(match: re.Match[str]) -> str:
    if match["twin"]:
        return match[0] + "{\\kern0pt}"
    if match["raised"] or match["lowered"]:
        digits = unicodedata.normalize("NFKC", match[0])
        return f"$^{{{digits}}}$" if match["raised"] else f"$_{{{digits}}}$"
    return _COMMANDS.get(match[0]) or _GREEK.get(match[0], match[0])


def _paragraphs(grid: Grid) -> Iterator[str]:
    if grid.caption:
        yield f"\\medskip\\noindent\\textbf{{{escaped(grid.caption)}}}\\par\\nopagebreak"
    for columns in _side_by_side(grid.filled_columns):
        for rows in _pages(columns):
            yield _tabular(columns, rows)


def _wraps(cells: Sequence[str]) -> bool:
    return any(len(cell) > _LONGEST_UNWRAPPED and " " in cell for cell in cells)


def _width(column: Column) -> int:
    letters = _PROSE_LETTERS if _wraps(column.cells) else max(map(len, column.cells))
    return max(letters, len(column.title)) + _GAP_LETTERS


def _side_by_side(columns: list[Column]) -> Iterator[list[Column]]:
    """Groups of columns that fit a line. The first column, which names the rows, is in each."""
    if not columns:
        return
    first, *others = columns
    group = [first]
    for column in others:
        is_full = sum(map(_width, [*group, column])) > _LINE_LETTERS
        if is_full and len(group) > 1 and column is not others[-1]:
            yield group
            group = [first]
        group.append(column)
    yield group


def _pages(columns: list[Column]) -> Iterator[slice]:
    rows = len(columns[0].cells)
    prose = [column.cells for column in columns if _wraps(column.cells)]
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


def _tabular(columns: list[Column], rows: slice) -> str:
    alignment = "".join("r" if column.kind == "number" else "l" for column in columns)
    written = [_cells(column, rows) for column in columns]
    lines = [
        f"\\smallskip\\noindent{{\\small\\tabcolsep=3.5pt\\begin{{tabular}}{{@{{}}{alignment}@{{}}}}",
        "\\toprule",
        _row([escaped(column.title) for column in columns]),
        "\\midrule",
        *(_row(list(cells)) for cells in zip(*written, strict=True)),
        "\\bottomrule",
        "\\end{tabular}}",
    ]
    return "\n".join(lines)


def _cells(column: Column, rows: slice) -> list[str]:
    texts = column.cells[rows]
    if column.kind == "number":
        return [escaped(re.sub(r"(?<!\S)-(?=\d)", "−", text)) for text in texts]
    if column.kind == "formula":
        return [_formula(text) for text in texts]
    if _wraps(column.cells):
        box = f"\\parbox[t]{{{_PROSE_LETTERS / 2:g}em}}"
        return [f"{box}{{\\raggedright {escaped(text)}\\strut}}" if text else "" for text in texts]
    return [escaped(text) for text in texts]


def _formula(recipe: str) -> str:
    lead, _, power = recipe.partition("x^")
    return escaped(lead) + (f"$x^{{{power}}}$" if power else "")


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
