import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from ergtrans.report import panel_page
from ergtrans.report.charts import MOST_POINTS, line
from tests.conftest import MACRO, cli, dated, saved, walk

HOSTILE = [
    '<img src=x onerror="window.hit=1">',
    "</script><script>window.hit=1</script>",
    "$a_$ {{ 7*7 }}",
    "../up",
]
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("there is no chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def visit(browser):
    """Opens a file offline. Any script error, or any request beyond the file, fails the test."""
    problems, contexts = [], []

    def open_page(path, **options):
        contexts.append(browser.new_context(offline=True, **options))
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: problems.append(error))
        page.on(
            "console", lambda message: message.type == "error" and problems.append(message.text)
        )
        page.on(
            "request",
            lambda request: request.url.startswith("http") and problems.append(request.url),
        )
        page.goto(Path(path).resolve().as_uri())
        expect(page.locator("main .plot .main-svg").first).to_be_visible()
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not problems


def test_search_sort_and_open_a_series_by_keyboard(visit):
    cli("diagnose", MACRO, "--report", "r.html")
    page = visit("r.html")
    names = page.locator(".tall tbody tr:visible th")
    assert page.locator("dialog .plot").count() == 0
    page.get_by_role("searchbox").fill("real")
    expect(names).to_have_count(6)
    page.locator(".tall thead").get_by_role("button", name="λ").press("Enter")
    shown = page.locator(".tall tbody tr:visible td:nth-child(3)").all_inner_texts()
    assert shown[:-1] == sorted(shown[:-1], key=float) and len(set(shown)) > 3
    expect(names.last).to_have_text("realint")
    names.first.get_by_role("button").press("Enter")
    expect(page.locator("dialog .js-plotly-plot")).to_have_count(6)
    expect(page.locator("dialog")).to_contain_text("KPSS p")
    page.keyboard.press("ArrowRight")
    expect(page.locator("dialog h2")).to_have_text(names.nth(1).inner_text())
    page.keyboard.press("Escape")
    expect(page.locator("dialog")).to_be_hidden()


def test_a_phone_in_the_dark(visit):
    cli("bootstrap", MACRO, "--report", "r.html", "--method", "rolling")
    page = visit("r.html", viewport={"width": 360, "height": 740}, color_scheme="dark")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert (
        max(
            map(
                int,
                re.findall(
                    r"\d+", page.evaluate("getComputedStyle(document.body).backgroundColor")
                ),
            )
        )
        < 60
    )
    page.locator(".tall [data-detail]").first.click()
    expect(page.locator("dialog")).to_contain_text("rolling window")
    assert page.evaluate("document.querySelector('dialog').scrollWidth") <= 360


def test_names_stay_text(visit):
    cli(
        "estimate",
        saved(dated({name: walk(seed=seed) for seed, name in enumerate(HOSTILE)}), "<b>.csv"),
        "--report",
        "r.html",
    )
    page = visit("r.html")
    expect(page.locator("h1")).to_have_text("<b>.csv")
    expect(page.locator(".tall tbody th")).to_have_text(HOSTILE)
    page.locator(".plot").first.evaluate(
        """plot => Plotly.Fx.hover(plot, [0, 1, 2, 3].map(pointNumber => (
            {curveNumber: plot.data.findIndex(trace => trace.text), pointNumber}
        )))"""
    )
    expect(page.locator(".xtick").filter(has_text=HOSTILE[0]).first).to_be_attached()
    expect(page.locator(".hoverlayer").first).to_contain_text(HOSTILE[0])
    page.locator(".tall [data-detail]").first.click()
    expect(page.locator("dialog h2")).to_have_text(HOSTILE[0])
    assert page.evaluate("window.hit") is None


@pytest.mark.parametrize(
    "arguments", [["factors"], ["backtest", "--forecaster", "ar", "--origins", 8]]
)
def test_the_studies_pages_draw(visit, arguments):
    cli(*arguments, MACRO, "--report", "r.html")
    page = visit("r.html")
    expect(page.locator(".js-plotly-plot")).to_have_count(page.locator("figure").count())


def test_a_large_panel_states_its_limit(monkeypatch):
    monkeypatch.setattr(panel_page, "MOST_LISTED", 5)
    monkeypatch.setattr(panel_page, "MOST_DETAILS", 2)
    cli("estimate", MACRO, "--report", "r.html")
    text = Path("r.html").read_text()
    assert "Of 12 series, the report lists 5 and draws 2" in text
    assert set(re.findall(r'data-detail="(\d+)"', text)) == {"0", "1"}


@pytest.mark.parametrize("options", [[], ["--spec", "tcode"], ["--brief", "--bounds", 1, 1]])
@pytest.mark.parametrize("command", ["estimate", "diagnose", "bootstrap"])
def test_series_without_an_estimate_do_not_break_the_page(command, options):
    panel = dated(
        {
            "w": walk(),
            "blank": np.nan,
            "flat": 1.0,
            "negative": -walk(),
            "one": [1.0] + [np.nan] * 79,
        }
    )
    assert cli(command, saved(panel), "--report", "r.html", *options).code == 0
    assert "negative" in Path("r.html").read_text()


def test_thinning_keeps_the_spikes():
    values = np.zeros(50_001)
    values[[777, 50_000]] = -3, 9
    trace = line(np.arange(len(values)), values)
    assert len(trace.y) <= MOST_POINTS and (trace.y.min(), trace.y.max()) == (-3, 9)


@pytest.mark.parametrize(
    ("form", "magic"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_figures_stay_in_their_folder_and_repeat_their_bytes(form, magic):
    path = saved(dated({name: walk() for name in HOSTILE[2:]}))
    for folder in ("a", "b"):
        assert cli("estimate", path, "--plots", folder, "--plot-format", form).code == 0
    assert sorted(os.listdir("a")) == [
        f"{stem}.{form}" for stem in ("a__7_7", "lambda_against_the_codes", "lambda_by_order", "up")
    ]
    assert all(
        own.read_bytes().startswith(magic)
        and own.read_bytes() == (Path("b") / own.name).read_bytes()
        for own in Path("a").iterdir()
    )


def test_the_fred_qd_page_is_under_5_mb(qd):
    cli("diagnose", qd, "--report", "r.html")
    assert (
        Path("r.html").stat().st_size < 5e6
        and 'class="notice">Of' not in Path("r.html").read_text()
    )
