"""How the page answers taps, slow and failing replies, and Back, in real Chromium."""

import io

import pandas as pd
import pytest
from axe_playwright_python.sync_playwright import Axe
from browsing import PHONE, at_step, saved
from fastapi import Response
from fastapi.testclient import TestClient
from PIL import Image
from playwright.sync_api import expect

from coldstart.server import create_app

DEVICES = pytest.mark.parametrize("device", [{}, PHONE], ids=["desktop", "phone"])
PLACES = "tiles => tiles.map(tile => [tile.innerText, tile.offsetLeft, tile.offsetTop])"


@pytest.fixture(scope="module")
def app(model):
    return create_app(model, flow="grid12x2")


def tiles_of(page, count=12):
    expect(tiles := page.locator("button.tile")).to_have_count(count)
    return tiles


def names(page):
    return page.locator("#stage .name").all_inner_texts()


def held_back(page, route):
    """The requests to a route, which wait until the test answers them."""
    held = []
    page.route(route, lambda request: held.append(request))
    return held


def first_of(page, held):
    while not held:
        page.wait_for_timeout(10)
    return held.pop(0)


@DEVICES
def test_a_tap_brings_tiles_beneath_it_and_a_slow_reply_moves_nothing(visit, app, device):
    page = visit(app, **device, reduced_motion="reduce")
    tiles, held = tiles_of(page), held_back(page, "**/more*")
    before, tapped = tiles.evaluate_all(PLACES), tiles.nth(1)
    tapped.tap() if device else tapped.press("Enter")
    waiting = tiles.evaluate_all(PLACES)
    assert waiting[:3] == before[:3]
    first_of(page, held).continue_()
    expect(page.locator("#news[role=status]")).to_contain_text("Added 3 like")
    new, box = page.locator(".new"), tapped.bounding_box()
    assert all(place in tiles.evaluate_all(PLACES) for place in waiting)
    assert new.nth(1).bounding_box()["x"] == box["x"]
    assert 0 < new.nth(1).bounding_box()["y"] - box["y"] < 1.2 * box["height"]
    assert page.evaluate("document.getAnimations().length") == 0
    expect(tapped).to_be_focused()
    assert Axe().run(page).response["violations"] == []


def test_quick_taps_bring_no_tile_twice_and_growth_has_a_limit(visit, model):
    page = visit(create_app(model, flow="grid12x2", page={"most_added_by_taps": 7}))
    tiles_of(page).evaluate_all("tiles => tiles.slice(0, 5).forEach(tile => tile.click())")
    tiles_of(page, 19)
    page.get_by_role("button", name="Show more").press("Enter")
    expect(tiles_of(page, 31).nth(19)).to_be_focused()
    first = names(page)
    page.click("#next")
    at_step(page, 2)
    assert len({*first, *names(page)}) == 43


def test_the_pages_file_can_turn_growth_off(visit, model):
    page = visit(create_app(model, flow="grid12", page={"tiles_per_tap": 0, "show_more": False}))
    tiles_of(page).first.click()
    expect(page.locator(".tile, #more")).to_have_count(12)
    assert page.locator("#stage").inner_text().split()[-1] not in ("0", "false")


def test_a_failed_or_endless_request_loses_no_tap_and_blocks_nothing(visit, app):
    page = visit(app, **PHONE)
    tiles, held = tiles_of(page), held_back(page, "**/more*")
    tiles.nth(0).tap()
    places = tiles.evaluate_all(PLACES)
    first_of(page, held).fulfill(status=500)
    expect(page.locator("#news")).to_contain_text("Could not load more")
    assert tiles.evaluate_all(PLACES) == places
    tiles.nth(1).tap()
    late = first_of(page, held)
    page.tap("#next")
    at_step(page, 2)
    late.continue_()
    page.click("#next")
    replies = saved(page)["replies"]
    assert len(replies["liked"]) == 2
    assert replies["passed"]


def test_a_search_on_a_grid_labels_a_near_miss_and_adds_a_favourite(visit, app, model):
    page = visit(app)
    box = page.get_by_role("searchbox")
    box.fill("silnce")
    box.press("Enter")
    expect(page.locator(".status")).to_contain_text("No exact match")
    expect(page.locator(".matches button").first).to_be_focused()
    box.fill(model.title(700))
    box.press("Enter")
    expect(tiles_of(page, 16).first).to_have_attribute("aria-pressed", "true")
    page.click("#next")
    at_step(page, 2)
    page.click("#next")
    assert saved(page)["replies"]["favourites"] == [700]


@DEVICES
def test_the_picks_take_feedback_through_a_failure(visit, model, device):
    page = visit(create_app(model, flow="grid12"), **device)
    tiles_of(page).first.click()
    page.click("#next")
    expect(page.locator("#picks li")).to_have_count(12)
    wanted, unwanted, undone = names(page)[:3]
    page.get_by_role("button", name=f"More like this: {wanted}").press("Enter")
    alike = page.locator(".group", has_text=f"Because you liked {wanted}")
    expect(alike.locator("li").nth(2)).to_be_visible()
    expect(page.get_by_role("button", name=f"More like this: {wanted}")).to_be_focused()
    page.get_by_role("button", name=f"Not for me: {undone}").press("Enter")
    page.keyboard.press("Enter")
    expect(page.locator("#news")).to_contain_text("updated")
    page.route("**/recommend*", lambda route: route.abort(), times=1)
    page.get_by_role("button", name=f"Not for me: {unwanted}").click()
    expect(page.get_by_role("alert")).to_contain_text("try again")
    assert Axe().run(page).response["violations"] == []
    result = saved(page)
    replies = result["replies"]
    assert list(map(model.title, replies["liked"][1:] + replies["disliked"])) == [wanted, unwanted]
    assert result["vector"] == pytest.approx(model.fold_in(**replies | {"answers": {}}).vector)
    assert sorted(result["picks"]) == sorted(names(page))
    assert unwanted not in result["picks"]
    expect(page.locator("#hint")).to_have_text("All set.")
    page.get_by_role("button", name=f"Not for me: {undone}").click()
    expect(page.locator("#hint")).to_contain_text("A thumb up")


@pytest.mark.parametrize("button", ["the browser's", "the page's"])
def test_back_and_on_again_loses_no_tap(visit, app, button):
    page = visit(app)
    back = page.go_back if button == "the browser's" else page.locator("#back").click
    pressed = page.locator("[aria-pressed=true] .name")
    tiles_of(page).nth(0).click()
    tiles_of(page, 15)
    page.click("#next")
    at_step(page, 2)
    tiles_of(page).nth(4).click()
    tiles_of(page, 15)
    second, tapped = names(page), pressed.inner_text()
    back()
    at_step(page, 1)
    page.reload()
    tiles_of(page, 15)
    page.go_forward() if button == "the browser's" else page.click("#next")
    at_step(page, 2)
    assert (names(page), pressed.inner_text()) == (second, tapped)
    back()
    at_step(page, 1)
    tiles_of(page, 15).nth(2).click()
    tiles_of(page, 18)
    first = names(page)
    page.click("#next")
    at_step(page, 2)
    assert pressed.inner_text() == tapped
    assert set(names(page)).isdisjoint(first)
    back()
    at_step(page, 1)
    page.evaluate("setTimeout(() => history.back(), 50)")
    page.wait_for_url("about:blank")


def test_limits_in_the_pages_address_apply_to_all_that_is_shown(visit, model):
    app, horror = create_app(model), set(map(model.title, model.pool(only_categories=["Horror"])))
    page = visit(app, "/?only_categories=horror")
    page.get_by_role("searchbox").fill("the")
    expect(page.locator(".matches button")).to_have_count(6)
    shown = names(page)
    for number in (2, 3):
        page.click("#next")
        at_step(page, number)
        tiles_of(page).first.click()
        page.click("#more")
        tiles_of(page, 27)
        shown += names(page)
    page.click("#next")
    expect(page.locator("#picks li")).to_have_count(12)
    assert {*shown, *names(page)} <= horror
    page = visit(app, "/?only_categories=Horor")
    expect(page.get_by_role("alert")).to_contain_text("did you mean 'Horror'")


@pytest.mark.parametrize(
    ("size", "setting", "shape"),
    [((60, 60), "auto", 1), ((92, 46), "auto", 2), ((60, 60), "tall", 2 / 3)],
)
def test_tiles_take_the_shape_of_the_covers(visit, model, size, setting, shape):
    covers = ["/cover.png", "/missing.png", None, "/cover.png?again"] * 200
    items = pd.DataFrame({"item": model.items, "title": "A title", "cover": covers})
    app = create_app(model.with_catalogue(items), flow="grid12", page={"cover_shape": setting})
    Image.new("RGB", size).save(picture := io.BytesIO(), "png")
    app.get("/cover.png")(lambda: Response(picture.getvalue(), media_type="image/png"))
    page = visit(app, **PHONE)
    tiles_of(page)
    expect(page.locator(".cover:not(.loaded) img")).to_have_count(0)
    for cover in page.locator(".cover").all():
        box = cover.bounding_box()
        assert box["width"] / box["height"] == pytest.approx(shape, rel=0.02)
        assert cover.locator(".lettering").is_visible() != bool(cover.locator("img").count())
    assert 0 < page.locator(".loaded").count() < 12


def test_only_tiles_that_were_in_view_are_sent_as_passed(visit, model):
    page = visit(create_app(model, flow="grid40", page={"tiles_per_tap": 0}), **PHONE)
    page.locator(".tile").first.tap()
    floor = page.locator("footer").bounding_box()["y"]
    boxes = [tile.bounding_box() for tile in page.locator(".tile").all()]
    in_view = sum(box["y"] + box["height"] / 2 <= floor for box in boxes)
    tiles = model.interview(flow="grid40").next_screen().items
    page.click("#next")
    assert 1 < in_view < 20
    assert saved(page)["replies"]["passed"] == tiles[1:in_view]
    page.click("#back")
    page.locator(".tile").last.scroll_into_view_if_needed()
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    page.click("#next")
    passed = saved(page)["replies"]["passed"]
    assert tiles[-1] in passed
    assert tiles[20] not in passed


def test_a_first_grid_with_no_tap_is_followed_by_categories(visit, model):
    app = create_app(model, flow="grid6x2", hide_categories=["Comedy"])
    page = visit(app)
    page.get_by_role("button", name="None of these").click()
    expect(page.locator(".chip")).to_have_count(len(model.categories) - 1)
    page.get_by_role("button", name="Horror").click()
    page.click("#next")
    at_step(page, 2)
    horror = {model.title(item) for item in model.pool(only_categories=["Horror"])}
    assert set(page.locator(".tile .name").all_inner_texts()) <= horror
    page.click("#next")
    assert saved(page)["replies"]["categories"] == ["Horror"]
    reply = TestClient(app).post("/screen", json={"passed": [1, 2], "screens": 1}).json()
    assert reply["screen"]["kind"] == "grid"


def test_the_best_pick_comes_first(visit, model):
    page = visit(create_app(model, flow="search1"))
    item = next(
        at for at in model.items if not model.fold_in(favourites=[at]).picks(12)[0].because_of
    )
    page.get_by_role("searchbox").fill(model.title(item))
    page.locator(".matches button").first.click()
    page.click("#next")
    picks = model.fold_in(favourites=[item]).picks(12)
    assert any(pick.because_of for pick in picks)
    expect(page.locator("#picks .name").first).to_have_text(picks[0].title)
