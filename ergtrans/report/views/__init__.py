"""The columns that a terminal shows of each result. `-o x.tex` writes the same ones."""
