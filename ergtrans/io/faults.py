"""The words for what is wrong with a file, where several stages can find the same thing."""

from ergtrans.errors import InputError


def cell_fault(label: str, line: str, column: str, problem: str) -> InputError:
    return InputError(f"{label}, {line}, column {column}: {problem}")


def over_limit(label: str, what: str, limit: int, option: str) -> InputError:
    return InputError(f"{label}: {what} is over the limit of {limit:,}. {option} raises the limit.")


def check_cells(label: str, cells: int, limit: int, what: str = "the number of cells") -> None:
    if cells > limit:
        raise over_limit(label, what, limit, "--max-cells")


def empty_file(label: str) -> InputError:
    return InputError(f"{label}: the file is empty. Check the step that writes it.")


def quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:40] + "…")


def not_a_number(text: str) -> str:
    return (
        f"{quoted(text.strip())} is not a number. Mend the cell, or name it with --missing or "
        "--decimal."
    )


def not_a_date(text: str) -> str:
    return f"{quoted(text)} is not a date" if text.strip() else "the date is missing"


class DateFault(Exception):
    """In a column alone. The caller knows its place in the file, and makes an InputError."""

    def __init__(self, row: int, problem: str) -> None:
        self.row = row
        self.problem = problem
