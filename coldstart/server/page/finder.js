// A search box with its matches, for the search screen and for every grid.

import { cover } from "./covers.js";
import { call, caption, categoriesAsQuery, element, say, settings } from "./elements.js";
import { has } from "./replies.js";

const MATCHES = 6;
const PAUSE_MS = 120;

/** `leftOut()` gives the items not to offer, and `choose` is called with the one that is chosen. */
export function finder(label, page, choose, leftOut) {
  const box = element("input", { type: "search", placeholder: label, ariaLabel: label, dir: "auto" });
  Object.assign(box, { maxLength: 200, autocomplete: "off", spellcheck: false });
  const status = element("p", { className: "status", role: "status" });
  const matches = element("div", { className: "matches" });
  const node = element("div", { className: "finder" }, box, element("div", { className: "found" }, status, matches));
  let pause;

  function clear() {
    box.value = status.textContent = "";
    matches.replaceChildren();
  }

  /** Gives whether there are matches, and good ones. */
  async function find() {
    const query = box.value;
    const n = Math.min(MATCHES + leftOut().length, 100);
    const address = new URLSearchParams([["q", query], ["n", n], ...categoriesAsQuery(settings.onlyCategories)]);
    try {
      const { items, near_miss: isNearMiss } = query.trim() ? await call(`search?${address}`) : { items: [] };
      if (query !== box.value || !node.isConnected) return false; // a later one has taken over
      const row = (item) => element("button", { onclick: () => (clear(), choose(item)) }, cover(item), caption(item));
      matches.replaceChildren(...items.filter((item) => !has(leftOut(), item)).slice(0, MATCHES).map(row));
      const count = matches.childElementCount;
      const outcome = !count ? "search_empty" : isNearMiss ? "search_near" : "search_found";
      if (!box.readOnly) status.textContent = query.trim() && say(outcome, { count });
      status.classList.toggle("near", outcome === "search_near");
      page.changed();
      return outcome === "search_found";
    } catch {
      page.failed();
      return false;
    }
  }

  box.oninput = () => {
    clearTimeout(pause);
    pause = setTimeout(find, PAUSE_MS);
  };
  node.onkeydown = async (event) => {
    const stops = [box, ...matches.children];
    const move = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (move) {
      event.preventDefault();
      stops[stops.indexOf(document.activeElement) + move]?.focus();
    } else if (event.key === "Escape" && !box.readOnly) {
      clear();
      box.focus();
    } else if (event.key === "Enter" && event.target === box && !event.isComposing) {
      clearTimeout(pause);
      // A near miss is never taken unseen.
      const isSure = await find();
      matches.firstElementChild?.[isSure ? "click" : "focus"]();
    }
  };
  return { node, box, status, clear };
}
