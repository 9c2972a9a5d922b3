// One function for each kind of screen. Each is given a step, whose replies it gives to replies.js,
// and the `page` of page.js. It returns the heading, the hint and the contents.

import { control, toggle } from "./controls.js";
import { cover } from "./covers.js";
import { caption, element, say, settings } from "./elements.js";
import { finder } from "./finder.js";
import { grid } from "./grid.js";
import { repliedOn, reply, setValue, takeBack, valueOf } from "./replies.js";

function categories(step, page) {
  const chip = (item) => toggle(step, item, "categories", "chip", item.title);
  const chips = element("div", { className: "chips", onclick: () => page.changed() }, ...step.screen.items.map(chip));
  return [say("categories_heading"), say("categories_hint"), chips];
}

function search(step, page) {
  const { size } = step.screen;
  const slots = element("div", { className: "slots" });
  const add = (item) => (reply(step, item, "favourites"), update());
  const { node, box, status, clear } = finder(say("search_label"), page, add, () => repliedOn(step));

  function fillSlots() {
    const items = repliedOn(step);
    const slot = (item) => {
      if (!item) return element("span", { className: "slot empty" });
      const ariaLabel = say("remove", { title: item.title });
      const onclick = () => (takeBack(item), update());
      return element("button", { className: "slot", ariaLabel, onclick }, cover(item));
    };
    slots.replaceChildren(...Array.from({ length: size }, (_, at) => slot(items[at])));
    box.readOnly = items.length >= size;
    status.textContent = box.readOnly ? say("search_full") : "";
  }

  function update() {
    clear();
    fillSlots();
    box.focus();
    page.changed();
  }

  fillSlots();
  return [say("search_heading"), say("search_hint", { size }), element("div", {}, slots, node)];
}

function judge(step, page) {
  const { kind, items } = step.screen;
  const card = (item) => {
    const choose = (value, isFinal) => {
      // Among several cards, pressing a choice again takes it back.
      const undone = isFinal && items.length > 1 && valueOf(kind, item) === value;
      setValue(step, item, undone ? null : value);
      if (undone) shown.querySelector(":checked").checked = false;
      page.changed(isFinal && items.length === 1);
    };
    const shown = control(kind, item, valueOf(kind, item), choose);
    return element("div", { className: "card" }, cover(item), caption(item), shown);
  };
  const cards = element("div", { className: items.length > 1 ? "cards" : "single" }, ...items.map(card));
  const heading = kind === "rate" && settings.implicit ? "yes_no_heading" : `${kind}_heading`;
  return [say(heading), say("rate_hint"), cards];
}

export const SCREENS = { grid, categories, search, rate: judge, thumbs: judge };
