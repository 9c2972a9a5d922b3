"""Random walks through the page in real Chromium, against a plain model of what the user said."""

import json
import random

import pytest
from browsing import PHONE, saved, settle

from coldstart.server import create_app

# Each tile or card, with its tick or its value, and the share of it that is in view.
LOOK = """() => {
  const floor = document.querySelector("footer").getBoundingClientRect().top;
  const all = (selector) => [...document.querySelectorAll(selector)];
  const kinds = { picks: "#picks", grid: ".grid", categories: ".chips", search: ".slots",
    rate: ".stars", thumbs: ".choices" };
  const things = all("#stage :is(button.tile, li.tile, .card, .chip, button.slot)").map((node) => {
    const { top, bottom, left, width, height } = node.getBoundingClientRect();
    const [from, to] = [Math.max(top, 0), Math.min(bottom, floor)];
    return {
      name: node.querySelector(".lettering")?.textContent
        ?? node.querySelector(".undo")?.ariaLabel ?? node.textContent,
      ticked: (node.querySelector(".up") ?? node).ariaPressed === "true",
      removed: Boolean(node.querySelector(".undo")),
      value: node.querySelector(":checked")?.value ?? null,
      share: (to - from) / height,
      point: [left + width / 2, (from + to) / 2],
    };
  });
  const kind = Object.keys(kinds).find((kind) => document.querySelector(kinds[kind]));
  const reasons = all(".reason").map((node) => node.textContent);
  return { kind, things, reasons, canGoBack: !document.querySelector("#back").disabled };
}"""
LIKES = ("liked", "favourites")


def item_of(thing):
    return int(thing["name"].split()[-1])


class Walker:
    """A user who acts at random, and notes each item's latest reply."""

    def __init__(self, page, seed):
        self.page, self.chance = page, random.Random(seed)
        self.said, self.categories, self.skipped = {}, set(), set()
        # What was in view on this visit to a grid; on one that ended in Next; and at any time.
        self.in_view, self.surely_passed, self.perhaps_passed = set(), set(), set()
        self.look()

    def look(self):
        """Check that the screen shows just what was said."""
        settle(self.page)
        view = self.page.evaluate(LOOK)
        self.kind, self.things, self.can_go_back = view["kind"], view["things"], view["canGoBack"]
        assert len({thing["name"] for thing in self.things}) == len(self.things)
        if self.kind == "categories":
            assert {thing["name"] for thing in self.things if thing["ticked"]} == self.categories
            return
        for thing in self.things:
            reply = self.said.get(item := item_of(thing))
            if self.kind == "search":
                assert reply == "favourites"
            elif self.kind == "rate":
                assert thing["value"] == (str(reply) if isinstance(reply, int) else None)
            elif self.kind == "thumbs":
                assert thing["value"] == {"liked": "1", "favourites": "1", "disliked": "0"}.get(
                    reply
                )
            else:
                assert thing["ticked"] == (reply in LIKES)
                assert thing["removed"] == (self.kind == "picks" and reply == "disliked")
            if self.kind == "grid":  # the browser may round a tile that is just half in view
                self.in_view |= {item} if thing["share"] > 0.52 else set()
                self.perhaps_passed |= {item} if thing["share"] > 0.48 else set()
        for reason in view["reasons"]:
            if reason.startswith("Because you liked"):
                assert self.said.get(int(reason.split()[-1])) in (*LIKES, 3, 4, 5)

    def toggle(self, item, reply, is_on):
        if is_on:
            del self.said[item]
        else:
            self.said[item] = reply

    def press(self, selector, place=0):
        self.page.locator(selector).nth(place).dispatch_event("click")

    def tap(self):
        if self.kind == "search":
            return self.name_or_remove()
        reachable = [one for one in self.things if self.kind != "grid" or one["share"] > 0.6]
        if not reachable:
            return None
        thing = self.chance.choice(reachable)
        place = self.things.index(thing)
        if self.kind == "categories":
            self.categories ^= {thing["name"]}
            return self.press(".chip", place)
        before = self.said.get(item := item_of(thing))
        if self.kind == "grid":
            self.toggle(item, "liked", before in LIKES)
            return self.page.mouse.click(*thing["point"])
        if self.kind == "picks":
            is_up = not thing["removed"] and self.chance.random() < 0.5
            is_on = before in LIKES if is_up else thing["removed"]
            self.toggle(item, "liked" if is_up else "disliked", is_on)
            return self.press(f"#picks li >> nth={place} >> {'.up' if is_up else '.down, .undo'}")
        choices = {"0": "disliked", "1": "liked"}
        if self.kind == "rate":
            choices = {str(rating): rating for rating in range(1, 6)}
        value = self.chance.choice(list(choices))
        self.toggle(item, choices[value], thing["value"] == value)
        return self.page.locator(".card").nth(place).locator(f"[value='{value}']").click()

    def name_or_remove(self):
        if len(self.things) == 2:
            del self.said[item_of(self.things[0])]
            return self.press("button.slot")
        named = set(map(item_of, self.things))
        item = self.chance.choice([item for item in range(10, 36) if item not in named])
        self.said[item] = "favourites"
        self.page.get_by_role("searchbox").fill(f"No {item}")
        self.page.locator(".matches button", has_text=f"No {item}").click()
        return self.page.wait_for_selector(f"[aria-label='Remove No {item}']")

    def scroll(self):
        self.page.evaluate(f"scrollTo(0, {self.chance.random()} * document.body.scrollHeight)")

    def show_more(self):
        if self.kind == "grid":
            self.press("#more")

    def reload(self):
        before = [thing["name"] for thing in self.things]
        self.page.reload()
        self.look()
        assert [thing["name"] for thing in self.things] == before

    def back(self):
        if self.can_go_back:
            self.in_view = set()
            self.page.go_back() if self.chance.random() < 0.5 else self.press("#back")

    def next(self):
        if self.kind == "picks":
            return self.back()
        if self.kind in ("rate", "thumbs"):
            self.skipped |= set(map(item_of, self.things))
        self.surely_passed |= self.in_view
        self.in_view = set()
        return self.press("#next")

    def walk(self, length):
        weights = {"tap": 7, "next": 5, "back": 3, "scroll": 3, "show_more": 1, "reload": 1}
        for action in self.chance.choices(list(weights), list(weights.values()), k=length):
            print(self.kind, action)  # shown if the test fails
            getattr(self, action)()
            self.look()

    def finish(self):
        """Go on to the end, and check that the team is handed just what was said."""
        while self.kind != "picks":
            self.next()
            self.look()
        result = saved(self.page)
        replies = result["replies"]
        handed = [(answer["item"], answer["rating"]) for answer in replies["answers"]]
        handed += [(item, field) for field in (*LIKES, "disliked") for item in replies[field]]
        assert sorted(handed, key=json.dumps) == sorted(self.said.items(), key=json.dumps)
        assert set(replies["categories"]) == self.categories
        assert set(replies["skipped"]) == self.skipped - set(self.said)
        judged = self.skipped | set(self.said)
        assert self.surely_passed - judged <= set(replies["passed"]) <= self.perhaps_passed - judged
        return result


@pytest.mark.parametrize(
    ("flow", "seed"), [("grid9x2", 0), ("search2+grid6x2", 1), ("grid9+rate2+thumbs2", 2)]
)
def test_an_items_latest_reply_stands_through_a_random_walk(visit, tiny_model, flow, seed):
    walker = Walker(visit(create_app(tiny_model, flow=flow), **PHONE), seed)
    for _ in range(2):
        walker.walk(18)
        result = walker.finish()
        answers = {answer["item"]: answer["rating"] for answer in result["replies"].pop("answers")}
        profile = tiny_model.fold_in(answers, **result["replies"])
        assert result["vector"] == pytest.approx(profile.vector)
        walker.back()
        walker.look()
    assert walker.said
