"""The page loses nothing that was said, and says nothing that is untrue, in real Chromium."""

import json

import pytest
from axe_playwright_python.sync_playwright import Axe
from browsing import PHONE, at_step, running, saved, settle
from fastapi import FastAPI
from fastapi.responses import HTMLResponse
from fastapi.testclient import TestClient
from playwright.sync_api import expect

from coldstart.server import create_app

ARMS = "popular@grid3x3,popular@grid3"


@pytest.fixture(scope="module")
def app(tiny_model):
    return create_app(tiny_model, flow="grid12x2")


def press(page, *selectors):
    """Press each in turn, with no scrolling, and wait for what follows."""
    for selector in selectors:
        page.locator(selector).first.dispatch_event("click")
        settle(page)


def items_on(page, within="#stage"):
    return [int(name.split()[1]) for name in page.locator(f"{within} .name").all_inner_texts()]


def ticked(page):
    return items_on(page, "[aria-pressed=true]")


def tile(item):
    return f".tile:has(.name:text-is('No {item}'))"


def scroll_through(page):
    for top in range(0, page.evaluate("document.body.scrollHeight"), 400):
        page.evaluate(f"scrollTo(0, {top})")
        settle(page)


def with_every_item_on_the_first_grid(page):
    press(page, ".tile", "#more", "#more")
    assert len(items_on(page)) == 36
    return page


def test_taps_stand_when_their_tiles_are_later_seen_on_an_earlier_grid(visit, app):
    page = with_every_item_on_the_first_grid(visit(app, **PHONE))
    first = ticked(page)
    press(page, "#next")
    three = items_on(page)[:3]
    press(page, *map(tile, three), "#back")
    assert set(ticked(page)) == {*first, *three}
    page.evaluate("scrollTo(0, 700)")
    settle(page)
    press(page, "#next")
    assert set(ticked(page)) == set(three)
    press(page, "#back")
    scroll_through(page)
    press(page, "#next")
    replies = saved_at_the_end(page)["replies"]
    assert replies["liked"] == first + three
    assert set(replies["passed"]) == set(range(36)) - {*first, *three}


def saved_at_the_end(page):
    while not page.locator("#picks").count():
        press(page, "#next")
    return saved(page)


def test_chosen_categories_stand_after_a_tap_on_the_grid_that_had_none(visit, app):
    page = visit(app)
    press(page, "#next", ".chip:text('Tan')", "#next", "#back", "#back", ".tile", "#next")
    expect(page.locator("[aria-pressed=true]")).to_have_text("Tan")
    assert saved_at_the_end(page)["replies"]["categories"] == ["Tan"]


def test_a_tap_replaces_an_earlier_thumb_down(visit, app):
    page = with_every_item_on_the_first_grid(visit(app, **PHONE))
    press(page, "#next", "#next")
    item = items_on(page)[0]
    press(page, ".down", "#back", "#back", tile(item))
    replies = saved_at_the_end(page)["replies"]
    assert (replies["liked"][1:], replies["disliked"]) == ([item], [])


def test_a_sign_up_that_the_last_release_began_goes_on(visit, app):
    page = visit(app)
    press(page, ".tile")
    tiles = TestClient(app).post("/screen", json={}).json()["screen"]
    keys = [item["key"] for item in tiles["items"]]
    steps = [{"screen": tiles, "chosen": tiles["items"][1:3], "values": [], "seen": keys}]
    key = page.evaluate("Object.keys(sessionStorage).find((key) => key.includes('grid12x2'))")
    page.add_init_script(f"sessionStorage[{json.dumps(key)}] = {json.dumps(json.dumps(steps))}")
    page.reload()
    assert saved_at_the_end(page)["replies"]["liked"] == list(map(int, keys[1:3]))


def test_undoing_a_like_removes_its_reason_and_only_picks_that_came_are_announced(visit, app):
    page = visit(app, **PHONE)
    press(page, ".tile", "#next", "#next")
    item = items_on(page)[0]
    reason = page.get_by_text(f"Because you liked No {item}", exact=True)
    page.route("**/more*", lambda route: route.abort(), times=1)
    press(page, f"{tile(item)} .up")
    expect(page.locator("#news")).to_contain_text("Could not load more")
    press(page, f"{tile(item)} .up", f"{tile(item)} .up")
    expect(page.locator("#news")).to_have_text(f"Added more like No {item}")
    page.locator(".group", has=reason).locator(".up").first.click()
    settle(page)
    press(page, f"{tile(item)} .up")
    expect(reason).to_have_count(0)
    expect(page.locator(".up[aria-pressed=true]")).to_have_count(1)


def test_starting_again_asks_first_and_erases_only_once_it_can_begin(visit, app):
    page = visit(app, **PHONE)
    press(page, ".tile", "#next", "#next")
    page.locator("#restart").dblclick()
    expect(page.get_by_role("group")).to_contain_text("Erase all your replies")
    assert Axe().run(page).response["violations"] == []
    page.route("**/screen", lambda route: route.abort(), times=1)
    press(page, "#keep", "#restart", "#erase")
    expect(page.get_by_role("alert")).to_contain_text("Your replies are safe")
    assert len(saved(page)["replies"]["liked"]) == 1
    press(page, "#erase")
    at_step(page, 1)
    assert saved_at_the_end(page)["replies"]["liked"] == []


def test_a_double_tap_on_continue_posts_once(visit, tiny_model):
    app = create_app(tiny_model, flow="grid3", return_to="/welcome")
    page, posts = visit(app), []
    # With no content in the answer, the page stays, as it does while a slow site thinks.
    page.route("**/welcome", lambda route: (posts.append(route), route.fulfill(status=204)))
    press(page, ".tile", "#next")
    with page.expect_response("**/welcome"):
        press(page, "#next")
    press(page, "#next")
    assert len(posts) == 1
    with page.expect_response("**/welcome"):
        press(page, ".down", "#next")
    assert len(posts) == 2


def framed_by_another_site(visit, stack, model, height):
    site, listener = FastAPI(), "told = []; onmessage = (event) => told.push(event.data)"
    style = f"position: absolute; inset: 0; border: 0; width: 340px; height: {height}px"
    site.get("/")(
        lambda: HTMLResponse(
            f"<script>{listener}</script><iframe src='{address}/' style='{style}'></iframe>"
        )
    )
    origin = stack.enter_context(running(site))
    app = create_app(model, flow="grid24", allow_origins=[origin], page={"tiles_per_tap": 0})
    address = stack.enter_context(running(app))
    page = visit(origin, viewport={"width": 400, "height": 700})
    settle(frame := page.frames[1])
    return page, frame


@pytest.mark.parametrize("height", [580, 1600], ids=["behind the footer", "below the screen"])
def test_in_another_sites_frame_hidden_tiles_are_not_passed(visit, stack, tiny_model, height):
    page, frame = framed_by_another_site(visit, stack, tiny_model, height)
    floor = min(frame.locator("footer").bounding_box()["y"], 700)
    boxes = [each.bounding_box() for each in frame.locator(".tile").all()]
    middles = dict(
        zip(items_on(frame), (box["y"] + box["height"] / 2 for box in boxes), strict=True)
    )
    assert any(floor < middle < height for middle in middles.values())
    press(frame, ".tile", "#next", "#next", "#next")
    frame.evaluate("parent.postMessage('last', '*')")
    page.wait_for_function("told.includes('last')")
    (message,) = page.evaluate("told.slice(0, -1)")
    assert message["replies"]["passed"] == [item for item, y in middles.items() if y < floor][1:]
    expect(frame.locator("#next")).to_have_text("All set.")


def test_a_change_of_shares_leaves_a_visitor_in_their_arm(visit, tiny_model):
    apps = [create_app(tiny_model, arms=ARMS, shares=shares) for shares in ("0,1", "1,0")]

    async def whichever_is_running(scope, receive, send):
        await apps[-1](scope, receive, send)

    page = visit(whichever_is_running)
    press(page, ".tile", "#next", ".tile")
    apps.pop()
    press(page, "#next")
    expect(page.locator("#count")).to_have_text("Step 3 of 3")
    page.reload()
    expect(page.locator("#count")).to_have_text("Step 3 of 3")
    result = saved_at_the_end(page)
    assert (result["arm"], len(result["replies"]["liked"])) == ("popular@grid3x3", 2)
    page.goto(page.url + "?visitor=newcomer")
    expect(page.locator("#count")).to_have_text("Step 1 of 1")


@pytest.mark.parametrize(
    ("body", "arm"),
    [
        ({"began_in": "popular@grid3x3"}, "popular@grid3x3"),
        ({"began_in": "of an earlier test"}, "popular@grid3"),
        ({"began_in": "popular@grid3x3", "arm": "popular@grid3"}, "popular@grid3"),
    ],
)
def test_a_visitor_keeps_their_first_arm_while_it_is_served_unless_another_is_named(
    tiny_model, body, arm
):
    client = TestClient(create_app(tiny_model, arms=ARMS, shares="0,1"))
    assert client.post("/screen", json={"visitor": "v"} | body).json()["arm"] == arm
