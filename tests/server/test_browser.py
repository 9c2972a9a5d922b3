"""The onboarding page and the report in real Chromium, against `coldstart serve`."""

import re
import shutil
import subprocess
import sys
from contextlib import ExitStack

import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright
from synthetic import factor_log

import coldstart

MARKUP = '<img src=x onerror="window.injected=1"> & $\\frac'


@pytest.fixture(scope="module")
def browser():
    path = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if path is None:
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser, tmp_path):
    with ExitStack() as stack:

        def open_page(model, **device):
            model.save(tmp_path / "model")
            command = [
                sys.executable,
                "-m",
                "coldstart",
                "serve",
                tmp_path / "model",
                "--port",
                "0",
                "-k",
                "3",
            ]
            server = stack.enter_context(
                subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
            )
            stack.callback(server.kill)
            address = re.search(r"http://127\.0\.0\.1:\d+/", server.stderr.readline()).group()
            page, problems = stack.enter_context(browser.new_context(**device)).new_page(), []
            page.on("pageerror", problems.append)
            page.on(
                "request",
                lambda request: request.url.startswith(address) or problems.append(request.url),
            )
            stack.callback(lambda: problems and pytest.fail(str(problems)))
            page.goto(address)
            expect(page.locator("#count")).to_have_text("Question 1 of 3", timeout=20_000)
            return page

        yield open_page


def test_an_interview_by_keyboard(visit, model):
    page, interview = visit(model), model.interview(3)
    steps = {
        "5": lambda item: interview.answer(item, 5),
        "s": interview.skip,
        "b": lambda _: interview.back(),
    }
    for key in "5sb5s":
        item = interview.next_question()
        expect(page.locator("#title")).to_have_text(model.title(item))
        page.keyboard.press(key)
        steps[key](item)
        picks = [model.title(item) for item in interview.profile().recommend(8).item]
        expect(page.locator("#picks .name")).to_have_text(picks)
        expect(page.locator("#progress")).to_have_js_property("value", len(interview.asked) / 3)
    expect(page.locator("#summary")).to_contain_text("answered 2 of 3")


def test_a_phone_with_half_stars_covers_and_markup_in_titles(visit):
    log = factor_log(80, 12).assign(rating=lambda log: (log.rating * 2).round().clip(1, 10) / 2)
    log["item"] += 2**60
    items = pd.DataFrame(
        {"item": log.item.unique(), "title": MARKUP + "W" * 60, "cover": "/cover.png"}
    )
    model = coldstart.fit(coldstart.read_ratings(log, items=items, scale=(0.5, 5)))
    page = visit(model, viewport={"width": 340, "height": 700}, has_touch=True, is_mobile=True)
    page.route(
        "**/cover.png",
        lambda route: route.fulfill(
            content_type="image/svg+xml", body='<svg xmlns="http://www.w3.org/2000/svg"/>'
        ),
    )
    expect(page.locator("#title")).to_contain_text(MARKUP)
    expect(page.locator("#control button")).to_have_count(10)
    page.get_by_role("button", name="4.5").tap()
    expect(page.locator("#count")).to_have_text("Question 2 of 3")
    expect(page.locator("#cover img")).to_have_attribute("src", "/cover.png")
    assert page.evaluate("[window.injected, document.documentElement.scrollWidth]") == [None, 340]


def test_a_slider_for_a_continuous_scale_and_a_failure_that_loses_nothing(visit):
    page = visit(coldstart.fit(factor_log(80, 12)))
    page.route("**/next", lambda route: route.abort(), times=1)
    page.get_by_role("slider").press("End")
    page.get_by_role("slider").press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("try again")
    page.get_by_role("slider").press("Enter")
    expect(page.locator("#count")).to_have_text("Question 2 of 3")


def test_yes_or_no(visit, clicks_model):
    page = visit(clicks_model)
    expect(page.locator("#control button")).to_have_text(["Yes", "No"])
    page.keyboard.press("n")
    expect(page.locator("#count")).to_have_text("Question 2 of 3")


def test_the_report_stands_alone_and_keeps_text_as_text(browser, tmp_path):
    log = coldstart.read_ratings(
        factor_log(80, 12), items=pd.DataFrame({"item": range(12), "title": MARKUP})
    )
    result = coldstart.evaluate(log, {MARKUP + "$": "popular", "b": "adaptive"}, k=[1, 3], seeds=2)
    result.report(tmp_path / "report.html")
    page, requests = browser.new_page(), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "report.html").as_uri())
    assert [url for url in requests if not url.startswith(("file:", "data:"))] == []
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True]
    for text in (result.verdict, log.fingerprint, coldstart.__version__):
        expect(page.locator("body")).to_contain_text(text)
    expect(page.locator("li").first).to_have_text(MARKUP)
