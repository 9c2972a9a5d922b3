"""The sign-up page, the example app and the report, in real Chromium."""

import runpy
from pathlib import Path
from urllib.parse import quote

import pandas as pd
import pytest
from axe_playwright_python.sync_playwright import Axe
from browsing import PHONE, at_step, running, saved
from fastapi import FastAPI, Request
from fastapi.responses import HTMLResponse
from playwright.sync_api import expect
from synthetic import factor_log

import coldstart
from coldstart.server import create_app, create_router

MARKUP = '<img src=x onerror="window.injected=1"> & $\\frac'


def test_plain_serve_runs_the_recommended_flow_through_a_reload_and_a_failure(visit, serve, model):
    page, interview = visit(serve(model)[1]), model.interview(flow="search3+grid12x2")
    page.get_by_role("searchbox").fill(model.title(77).lower()[:-1])
    page.locator(".matches button").first.click()
    page.click("#next")
    interview.pick([77])
    for number in (2, 3):
        at_step(page, number)
        tiles = interview.next_screen().items
        expect(page.locator(".tile .name")).to_have_text([model.title(item) for item in tiles])
        page.locator(".tile").nth(number).press("Space")
        added = interview.more(after=tiles[number])
        expect(page.locator(".new .name")).to_have_text(list(map(model.title, added)))
        page.reload()
        page.route("**/screen", lambda route: route.abort(), times=1)
        page.click("#next")
        expect(page.get_by_role("alert")).to_contain_text("try again")
        page.click("#next")
        interview.pick([tiles[number]])
    picks = interview.profile().picks(12)
    expect(page.locator("#picks li")).to_have_count(12)
    assert {
        title: group.locator("h2").inner_text().lower().replace("liked", "picked")
        for group in page.locator(".group").all()
        for title in group.locator(".name").all_inner_texts()
    } == {
        pick.title: pick.reason.split(";")[0].lower().replace("liked", "picked") for pick in picks
    }
    returned = page.locator("#picks li", has=page.get_by_text("Not seen yet?")).locator(".name")
    assert set(returned.all_inner_texts()) == {pick.title for pick in picks if pick.passed} != set()
    page.click("#back")
    expect(page.locator("[aria-pressed=true]")).to_have_count(1)
    page.click("#next")
    assert saved(page)["vector"] == pytest.approx(interview.profile().vector)


def test_the_page_takes_ratings_by_keyboard_and_by_half_a_star(visit):
    log = factor_log(80, 12).assign(rating=lambda log: (log.rating * 2).round().clip(1, 10) / 2)
    log["item"] += 2**60
    model = coldstart.fit(coldstart.read_ratings(log, scale=(0.5, 5)))
    page = visit(create_app(model, 5))
    for number, keys in ((1, "0.5"), (2, "5"), (3, "b"), (2, "4\n"), (3, "s"), (4, "3,5")):
        at_step(page, number)
        page.keyboard.type(keys)
    at_step(page, 5)
    page.get_by_role("radio", name="2.5 out of 5").click()
    replies = saved(page)["replies"]
    assert [answer["rating"] for answer in replies["answers"]] == [0.5, 4, 3.5, 2.5]
    assert replies["skipped"][0] in model


@pytest.mark.parametrize(
    "device",
    [{"color_scheme": "light"}, PHONE | {"color_scheme": "dark"}],
    ids=["desktop", "phone"],
)
def test_every_screen_is_accessible_steady_and_keeps_text_as_text(visit, model, device):
    items = pd.DataFrame(
        {
            "item": model.items,
            "title": MARKUP + "W" * 60,
            "cover": "/broken.png",
            "author": MARKUP,
            "genre": ["<b>x", "y"] * 400,
        }
    )
    wording = {
        "title": MARKUP,
        "seen": MARKUP,
        "accent": "#fc0",
        "language": "de",
        "tiles_per_tap": 0,
    }
    app = create_app(
        model.with_catalogue(items),
        flow="categories2+search2+grid6+rate1+rate2+thumbs1+thumbs2",
        page=wording,
    )
    page, frames = visit(app, f"/?state={quote(MARKUP)}", **device), set()

    def check():
        assert [violation["id"] for violation in Axe().run(page).response["violations"]] == []
        assert page.evaluate(
            "[window.injected, document.documentElement.scrollWidth <= innerWidth]"
        ) == [None, True]
        assert page.viewport_size["width"] == page.evaluate("innerWidth")
        frames.add(
            (
                page.locator("#heading").bounding_box()["y"] + page.evaluate("scrollY"),
                page.locator("#next").bounding_box()["x"],
            )
        )

    for number in range(1, 8):
        at_step(page, number)
        if number == 2:
            page.get_by_role("searchbox").fill("onerror")
            expect(page.locator(".matches .name").first).to_contain_text(MARKUP)
        check()
        page.locator("#stage button, #stage [type=radio]").first.press("Space")
        page.click("#next")
    result = saved(page)
    check()
    assert len(frames) == 1
    assert (page.title(), result["state"]) == (MARKUP, MARKUP)
    assert {name: len(said) for name, said in result["replies"].items()} == {
        "answers": 2,
        "skipped": 2,
        "liked": 1,
        "disliked": 2,
        "passed": 5,
        "favourites": 1,
        "categories": 1,
    }


def test_the_page_takes_answers_by_a_slider_and_by_yes_or_no(visit, clicks_model):
    continuous = coldstart.fit(factor_log(80, 12))
    page = visit(create_app(continuous, 1))
    page.get_by_role("slider").press("Home")
    page.get_by_role("slider").press("Enter")
    assert saved(page)["replies"]["answers"][0]["rating"] == pytest.approx(
        continuous.scale.low, abs=1e-3
    )
    page = visit(create_app(clicks_model, 1))
    expect(page.locator(".choices label")).to_have_text(["No", "Yes"])
    page.keyboard.press("n")
    assert saved(page)["replies"]["answers"][0]["rating"] == 0


@pytest.mark.parametrize("is_allowed", [True, False])
def test_only_a_configured_site_is_told_the_result(visit, stack, model, is_allowed):
    site = FastAPI()
    script = "<script>told = []; onmessage = (event) => told.push(event.data)</script>"
    site.get("/")(
        lambda: HTMLResponse(
            f"{script}<iframe src='{address}/?state=abc' width=800 height=600></iframe>"
        )
    )
    origin = stack.enter_context(running(site))
    address = stack.enter_context(
        running(create_app(model, flow="grid2", allow_origins=[origin if is_allowed else "*"]))
    )
    page = visit(origin)
    frame = page.frame_locator("iframe")
    frame.locator(".tile").first.click()
    frame.locator("#next").click()
    expect(frame.locator("#picks")).to_be_visible()
    frame.locator("#next").click()
    frame.locator("body").evaluate("parent.postMessage('last', '*')")
    page.wait_for_function("told.includes('last')")
    told = page.evaluate("told.slice(0, -1)")
    assert [message["state"] for message in told] == ["abc"] * is_allowed
    for message in told:
        assert message["vector"] == pytest.approx(
            model.fold_in(**message["replies"] | {"answers": {}}).vector
        )


def test_the_example_app_shows_its_own_models_picks(visit):
    example = runpy.run_path(Path(__file__).parents[2] / "examples" / "signup_app.py")
    als, model, page = example["als"], example["model"], visit(example["app"])
    page.get_by_role("searchbox").fill(model.title(40))
    page.get_by_role("searchbox").press("Enter")
    expect(page.locator("button.slot")).to_have_count(1)
    for heading in ("favourites", "Which of these", "What are you into", "Which of these"):
        expect(page.locator("#heading")).to_contain_text(heading)
        page.click("#next")
    page.get_by_role("button", name="Continue").click()
    expect(page.get_by_role("heading")).to_have_text("Picks from our own model")
    best = [at for at in (als.item_factors @ als.user_factors[1000]).argsort()[::-1] if at != 39][
        :10
    ]
    expect(page.locator("li")).to_have_text([model.title(at + 1) for at in best])

    page.go_back()
    expect(page.locator("#picks li")).to_have_count(12)
    page.locator(".down").first.click()
    page.get_by_role("button", name="Continue").click()
    expect(page.get_by_role("heading")).to_have_text("Picks from our own model")
    ((row, judged),) = example["users"].values()
    assert (row, len(judged)) == (1001, 2)
    # Even the host's very best item stays out, once it has a thumb down.
    (unwanted,) = set(judged) - {39}
    als.item_factors[unwanted] = 100 * als.user_factors[row]
    page.reload()
    expect(page.locator("li")).to_have_count(10)
    assert model.title(unwanted + 1) not in page.locator("li").all_inner_texts()
    page.goto(page.url + "-unknown")
    expect(page.get_by_role("link")).to_have_text("Sign up")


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
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 5
    for text in (result.verdict, log.fingerprint, coldstart.__version__):
        expect(page.locator("body")).to_contain_text(text)
    expect(page.locator("li").first).to_contain_text(MARKUP)
    for width, media in ((340, "screen"), (680, "print")):
        page.set_viewport_size({"width": width, "height": 700})
        page.emulate_media(media=media)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert Axe().run(page).response["violations"] == []


def test_no_other_site_can_frame_the_page_by_default(browser, stack, model):
    address, site = stack.enter_context(running(create_app(model, flow="grid2"))), FastAPI()
    site.get("/")(lambda: HTMLResponse(f"<iframe src='{address}/'></iframe>"))
    page = stack.enter_context(browser.new_context()).new_page()
    with page.expect_console_message(lambda message: "frame-ancestors" in message.text):
        page.goto(stack.enter_context(running(site)))
    expect(page.frame_locator("iframe").locator(".tile")).to_have_count(0)


def test_the_form_names_its_origin_and_leaks_no_state(visit, stack, model):
    site = FastAPI()

    @site.post("/welcome")
    def welcome(request: Request):
        return HTMLResponse(f"<h1>{request.headers['origin']} {request.headers['referer']}</h1>")

    return_to = f"{stack.enter_context(running(site))}/welcome"
    address = stack.enter_context(running(create_app(model, flow="grid2", return_to=return_to)))
    page = visit(address, "/?state=secret")
    page.get_by_role("button", name="None of these").click()
    page.get_by_role("button", name="Skip").click()
    page.get_by_role("button", name="Continue").click()
    expect(page.get_by_role("heading")).to_have_text(f"{address} {address}/")


def test_the_page_works_behind_a_prefix_stripping_proxy_and_beside_the_hosts_search(visit, model):
    app, strays = FastAPI(), []
    app.include_router(create_router(model))
    app.get("/search")(lambda: "the shop's search")

    async def proxy(scope, receive, send):
        if scope["type"] == "http":
            if not scope["path"].startswith("/signup"):
                strays.append(scope["path"])
                return await HTMLResponse("", 404)(scope, receive, send)
            scope["path"] = scope["path"].removeprefix("/signup") or "/"
        return await app(scope, receive, send)

    page = visit(proxy, "/signup?state=abc")
    page.get_by_role("searchbox").fill(model.title(40))
    expect(page.locator(".matches button").first).to_contain_text(model.title(40))
    assert page.url.endswith("/signup/?state=abc")
    assert strays == []
