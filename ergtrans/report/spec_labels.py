"""What each spec is called, what that means, and the colour that it keeps everywhere."""

from typing import NamedTuple

from ergtrans.report.charts import Colour


class SpecLook(NamedTuple):
    name: str  # in a table or a legend
    phrase: str  # in a sentence, after "under"
    meaning: str
    colour: Colour


# fmt: off
SPECS = {
    "tcode": SpecLook("tcode", "the codes", "the file's own codes", "grey"),
    "boxcox": SpecLook("Box-Cox", "Box-Cox",
        "the λ that makes the levels most nearly normal", "orange"),
    "ergodic": SpecLook("ergodic", "the ergodic λ",
        "the λ under which the differences are most likely", "blue"),
    "guerrero": SpecLook("Guerrero", "Guerrero's λ",
        "the λ that steadies the spread from year to year", "purple"),
    "log": SpecLook("log", "logs", "logs of every positive series", "pink"),
    "level": SpecLook("level", "levels", "no power at all", "ink"),
    "table": SpecLook("table", "the saved table", "the transformations saved in --using", "green"),
}
# fmt: on


def spec_primer(specs: list[str]) -> str:
    meanings = "; ".join(f"{SPECS[spec].name} takes {SPECS[spec].meaning}" for spec in specs)
    return (
        "A spec is a way to choose each series' power λ, where 0 is the log and 1 the level: "
        f"{meanings}."
    )
