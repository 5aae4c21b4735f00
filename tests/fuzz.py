"""Damage the test files at random and read them: python -m tests.fuzz [SECONDS]

Every case must end in a λ table or in an ErgtransError. A failure prints its seed.
"""

import itertools
import random
import sys
import tempfile
import time
import warnings
from functools import cache
from pathlib import Path

import ergtrans

TOKENS = [
    *'",;\t\n\r\0-.%(:/e09Q=#²\ufeff ', "", "1e999", "nan", "9" * 30, "0001-01-01", "9999-12-31",
    "1/2/03", "24:00", "transform", "date", "year", "month", "unique_id", "y", "draw", "1959",
]  # fmt: skip


@cache
def corpus():
    from tests.io.test_faults import FAULTS, workbook
    from tests.io.test_forms import FORMS, PANEL

    files = [
        *FORMS.values(),
        *(content for content, _ in FAULTS.values()),
        PANEL.to_parquet(),
        workbook(),
    ]
    return [content.encode() if isinstance(content, str) else content for content in files]


def damaged(seed):
    rng = random.Random(seed)
    data = rng.choice(corpus())
    for _ in range(rng.choice([1, 1, 2, 3, 8])):
        at, rows = int(len(data) * rng.random() ** 2), data.split(b"\n")
        match rng.randrange(8):
            case 0:
                data = data[:at]
            case 1:
                data = data[:at] + rng.randbytes(1) + data[at + 1 :]
            case 2:
                data = b"\n".join(rng.choices(rows, k=rng.randint(1, 6)))
            case 3:
                data = data.replace(
                    rng.choice(TOKENS[:14]).encode(),
                    rng.choice(TOKENS).encode(),
                    rng.choice([1, 5, -1]),
                )
            case 4:
                data = b"\n".join(rows[: rng.randint(1, 5)]) + b"\n"
            case 5:
                data = data[:at] + rng.choice(corpus())[-rng.randrange(200) :]
            case _:
                data = data[:at] + rng.choice(TOKENS).encode() + data[at + rng.randrange(12) :]
    return data


def survives(seed):
    """True for a result, and False for our own error."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", ergtrans.ErgtransWarning)
        warnings.simplefilter("error", RuntimeWarning)
        path = Path(folder) / "case"
        path.write_bytes(damaged(seed))
        try:
            ergtrans.estimate(path)
        except ergtrans.ErgtransError:
            return False
        except BaseException as error:
            error.add_note(f"fuzz seed {seed}")
            raise
    return True


if __name__ == "__main__":
    deadline = time.monotonic() + float(sys.argv[1] if sys.argv[1:] else 120)
    seeds = itertools.takewhile(
        lambda _: time.monotonic() < deadline, itertools.count(time.time_ns())
    )
    outcomes = [survives(seed) for seed in seeds]
    print(f"{len(outcomes):,} cases: {sum(outcomes):,} read, and the rest refused with a message")
