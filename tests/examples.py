"""The examples of docs/recipes.md, for tests that look at what they make."""

import re

from tests.conftest import ROOT


def example(words, kind="python"):
    """The one block of code that holds these words."""
    page = (ROOT / "docs" / "recipes.md").read_text()
    blocks = re.findall(rf"^```{kind}\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
    (block,) = [block for block in blocks if words in block]
    return block


def names_after(words):
    names = {}
    exec(example(words), names)
    return names
