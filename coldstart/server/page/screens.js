// One function for each kind of screen. Each is given a step, {screen, chosen, values}, which it
// changes as the user replies, and returns the heading, the hint and the contents.

import { control } from "./controls.js";
import { call, caption, cover, element, say, settings, titleParts } from "./elements.js";

const MATCHES = 6;
const PAUSE_MS = 120;

function toggle(step, item, className, changed, ...contents) {
  const isChosen = () => step.chosen.some((other) => other.key === item.key);
  const button = element("button", { className, ariaPressed: String(isChosen()) }, ...contents);
  button.onclick = () => {
    const others = step.chosen.filter((other) => other.key !== item.key);
    step.chosen = isChosen() ? others : [...others, item];
    button.ariaPressed = String(isChosen());
    changed();
  };
  return button;
}

function grid(step, changed) {
  const tile = (item) => toggle(step, item, "tile", changed, cover(item), caption(item));
  const tiles = element("div", { className: "tiles" }, ...step.screen.items.map(tile));
  return [say("grid_heading"), say("grid_hint"), tiles];
}

function categories(step, changed) {
  const chip = (item) => toggle(step, item, "chip", changed, item.title);
  const chips = element("div", { className: "chips" }, ...step.screen.items.map(chip));
  return [say("categories_heading"), say("categories_hint"), chips];
}

function search(step, changed, failed) {
  const { size } = step.screen;
  const label = say("search_label");
  const box = element("input", { type: "search", placeholder: label, ariaLabel: label, dir: "auto" });
  Object.assign(box, { maxLength: 200, autocomplete: "off", spellcheck: false });
  const slots = element("div", { className: "slots" });
  const status = element("p", { className: "status", role: "status" });
  const matches = element("div", { className: "matches" });
  let pause;

  function setChosen(items) {
    step.chosen = items;
    const slot = (item) => {
      if (!item) return element("span", { className: "slot empty" });
      const ariaLabel = say("remove", { title: item.title });
      const onclick = () => update(step.chosen.filter((other) => other !== item));
      return element("button", { className: "slot", ariaLabel, onclick }, cover(item));
    };
    slots.replaceChildren(...Array.from({ length: size }, (_, at) => slot(items[at])));
    box.readOnly = items.length >= size;
    status.textContent = box.readOnly ? say("search_full") : "";
  }

  function update(items) {
    box.value = "";
    matches.replaceChildren();
    setChosen(items);
    box.focus();
    changed();
  }

  async function find() {
    const query = box.value;
    try {
      const address = `search?${new URLSearchParams({ q: query, n: Math.min(MATCHES + size, 100) })}`;
      const found = query.trim() ? (await call(address)).items : [];
      if (query !== box.value) return false; // an older reply must not replace a newer one
      const fresh = found.filter((item) => !step.chosen.some((other) => other.key === item.key));
      const row = (item) =>
        element("button", { onclick: () => update([...step.chosen, item]) }, cover(item), caption(item));
      matches.replaceChildren(...fresh.slice(0, MATCHES).map(row));
      const count = matches.childElementCount;
      if (!box.readOnly) status.textContent = query.trim() && say(count ? "search_found" : "search_empty", { count });
      changed();
      return true;
    } catch {
      failed();
      return false;
    }
  }

  box.oninput = () => {
    clearTimeout(pause);
    pause = setTimeout(find, PAUSE_MS);
  };
  const finder = element("div", { className: "finder" }, slots, box, status, matches);
  finder.onkeydown = async (event) => {
    const stops = [box, ...matches.children];
    const move = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (move) {
      event.preventDefault();
      stops[stops.indexOf(document.activeElement) + move]?.focus();
    } else if (event.key === "Enter" && event.target === box && !event.isComposing) {
      clearTimeout(pause);
      if (await find()) matches.firstElementChild?.click();
    }
  };
  setChosen(step.chosen);
  return [say("search_heading"), say("search_hint", { size }), finder];
}

function judge(step, changed) {
  const { kind, items } = step.screen;
  const card = (item, at) => {
    const choose = (value, isFinal) => {
      // Among several cards, pressing a choice again takes it back.
      const undone = isFinal && items.length > 1 && step.values[at] === value;
      step.values[at] = undone ? null : value;
      if (undone) shown.querySelector(":checked").checked = false;
      changed(isFinal && items.length === 1);
    };
    const shown = control(kind, item, step.values[at] ?? undefined, choose);
    return element("div", { className: "card" }, cover(item), caption(item), shown);
  };
  const cards = element("div", { className: items.length > 1 ? "cards" : "single" }, ...items.map(card));
  const heading = kind === "rate" && settings.implicit ? "yes_no_heading" : `${kind}_heading`;
  return [say(heading), say("rate_hint"), cards];
}

export function picks(recommendations, restart) {
  const reason = ({ because_of: cause, category, reason: sentence }) => {
    if (cause) return say("because_item", { title: titleParts(cause.title)[0] });
    if (category) return say("because_category", { category });
    return say(sentence === "widely liked" ? "widely_liked" : "next_best");
  };
  const tile = (pick) =>
    element("li", { className: "tile" }, cover(pick), caption(pick),
      element("span", { className: "reason", dir: "auto" }, reason(pick)));
  const list = element("ol", { className: "tiles", id: "picks" }, ...recommendations.map(tile));
  const again = element("button", { className: "quiet", id: "restart", onclick: restart }, say("restart"));
  return [say("picks_heading"), say("picks_hint"), element("div", {}, list, again)];
}

export const SCREENS = { grid, categories, search, rate: judge, thumbs: judge };
