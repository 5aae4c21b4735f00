import re

import pytest
from rich.cells import cell_len

from tests.conftest import MACRO, cli, dated, saved, walk
from tests.report.pages import screen


def row_of(text, name):
    return next(line for line in text.splitlines() if line.startswith(f"{name} "))


def test_auto_shows_each_recipe_and_why():
    text = screen("estimate", MACRO, "--auto", columns=140)
    assert re.search(r"Δlog +log .* tcode 5 stands", row_of(text, "realinv"))
    assert re.search(r"Δx\^0.41 .* neither log nor level fits", row_of(text, "realgdp"))
    assert re.search(r"Δ₄ .* season of 4", row_of(text, "pop"))


@pytest.mark.parametrize("columns", [30, 44, 60, 80, 120])
def test_no_width_loses_a_note(columns):
    levels = walk(120)
    levels[5:] *= 1.15
    path = saved(
        dated({"Gross domestic product at market prices": levels, "国内総生産": -walk(120)})
    )
    assert cli("estimate", path).table.fragile[0]
    table, conclusion = screen("estimate", path, "--model", "gaussian", columns=columns).split(
        "\n\n"
    )
    *prose, _command = conclusion.splitlines()
    assert max(map(cell_len, table.splitlines() + prose)) <= columns
    assert "a value ≤ 0 at 2000-01-01" in " ".join(table.split())
    assert "fragile" in screen("estimate", path, columns=columns).split("\n\n")[0]


def test_columns_that_do_not_fit_are_counted():
    heading, *_, hint = screen("transform", MACRO, columns=60).splitlines()
    assert hint.startswith(f"{13 - len(heading.split())} columns do not fit")


def test_a_long_result_says_how_much_is_left_out():
    assert "500 more rows" in screen("simulate", "gbm", "--paths", 1, "--length", 1499)


def test_diagnose_gives_each_remedy_once():
    text = screen("diagnose", MACRO)
    assert text.count("try --model robust") == 1 and "11 × not normal" in text


def test_compare_shows_only_what_changed():
    cli("estimate", MACRO, "-o", "old.csv")
    cli("estimate", MACRO, "--exclude", "cpi", "-o", "new.csv")
    assert screen("compare", "old.csv", "old.csv") == "Nothing changed.\n"
    text = screen("compare", "old.csv", "new.csv")
    assert "1 of 12 series changed" in text and "cpi" in text and "realgdp" not in text


def test_forecast_shows_every_step_of_a_few_series_and_the_last_of_many():
    last = cli("forecast", MACRO).table.query("series == 'realgdp'").iloc[-1]
    cells = row_of(screen("forecast", MACRO), "realgdp").split()
    assert cells[-3:] == [f"{last[name]:,.0f}" for name in ("forecast", "q0.05", "q0.95")]
    text = screen("forecast", MACRO, "--columns", "cpi,m1", "--horizon", 3)
    assert len(re.findall("^cpi ", text, re.MULTILINE)) == 3


def test_the_next_command_keeps_what_the_options_say_of_the_data():
    options = ["--columns", "unemp", "--family", "share", "--end", "2005"]
    command = screen("forecast", MACRO, *options, "--bounds", 0, 0.5).split("  ergtrans ")[-1]
    assert "--family share" in command and "--end 2005" in command and "--bounds" not in command
    back = screen(*command.split(), "--origins", 12).split("  ergtrans ")[-1]
    assert back.startswith("forecast") and "--family share" in back
