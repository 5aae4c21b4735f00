"""Arithmetic on extreme levels overflows. The series' status says so, and NumPy must not."""

from typing import Literal

import numpy as np

# The tests set this to "warn", so that they notice an overflow on ordinary data.
RESPONSE: Literal["ignore", "warn"] = "ignore"


def quietly() -> np.errstate:
    """Each thread has a state of its own, so this goes around a command and around each task."""
    return np.errstate(over=RESPONSE, invalid=RESPONSE, divide=RESPONSE)
