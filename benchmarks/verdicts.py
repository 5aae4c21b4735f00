"""Markdown tables of measured figures, with those marked that fall outside their range."""

import math

missed = []


def judged(value, low=-math.inf, high=math.inf):
    if low <= value <= high:
        return f"{value:.3f}"
    missed.append(value)
    return f"**{value:.3f}** (missed)"


def table(title, columns, rows):
    print(f"\n### {title}\n")
    for row in (columns, ["---"] * len(columns), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
