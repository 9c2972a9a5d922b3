// A grid that grows: by a few similar tiles for a tap, by "Show more", and by a search.
//
// Room for new tiles is made at the moment of the tap, below the tapped tile's row. So the tile under
// the finger stays, and nothing moves when a slow reply comes, or none.

import { toggle } from "./controls.js";
import { cover } from "./covers.js";
import { announce, caption, element, post, say, settings, titleParts } from "./elements.js";
import { finder } from "./finder.js";
import { watchInView } from "./in_view.js";
import { has, idOf, isChosen, replies, replyTo, takeBack } from "./replies.js";

const MOST_TILES = 120; // on one grid
const MOST_REPLIES = 900; // of one kind, in all: the server takes 1,000

export function grid(step, page) {
  step.grownFrom ??= [];
  step.found ??= [];
  step.seen ??= [];
  const { tiles_per_tap: perTap, most_added_by_taps: mostAdded, show_more: perPress } = settings.layout;
  const tiles = element("div", { className: "tiles" });
  const itemOf = new WeakMap();
  let queue = Promise.resolve(); // one request at a time, so that each knows what the last one brought
  const watch = watchInView(markSeen);

  function markSeen(buttons) {
    const keys = buttons.map((button) => itemOf.get(button).key);
    step.seen = [...new Set([...step.seen, ...keys])];
    page.remember();
  }

  function tile(item, className = "tile") {
    const field = step.found.includes(item.key) ? "favourites" : "liked";
    const button = toggle(step, item, field, className, cover(item), caption(item));
    button.addEventListener("click", () => (page.changed(), isChosen(item) && growFrom(item, button)));
    itemOf.set(button, item);
    watch(button);
    return button;
  }

  function keepTiles() {
    step.screen.items = [...tiles.children].map((child) => itemOf.get(child)).filter((item) => item);
    page.changed();
  }

  function room() {
    const { liked, passed } = replies();
    return Math.min(MOST_TILES, MOST_REPLIES - liked.length - passed.length) - tiles.childElementCount;
  }

  const newSlots = (count) =>
    Array.from({ length: Math.min(count, room()) }, () =>
      element("div", { className: "tile waiting", ariaHidden: "true" },
        element("span", { className: "cover" }), element("span", { className: "caption" })));

  /** Gives the new tiles, or null if there was no answer. Slots that stay empty keep their place. */
  function fill(slots, after) {
    return (queue = queue.then(async () => {
      const body = { ...replies(), shown: step.screen.items.map(idOf), after: after && idOf(after) };
      const reply = tiles.isConnected && (await post(`more?n=${slots.length}`, body).catch(() => null));
      if (!tiles.isConnected) return null;
      const items = reply?.items.filter((item) => !has(step.screen.items, item)) ?? [];
      const added = items.map((item) => tile(item, "tile new"));
      slots.forEach((slot, at) => (added[at] ? slot.replaceWith(added[at]) : (slot.className = "tile vacant")));
      keepTiles();
      if (!reply) announce(say("more_failed"));
      return reply && added;
    }));
  }

  async function growFrom(item, button) {
    if (step.grownFrom.includes(item.key)) return;
    const slots = newSlots(Math.min(perTap, mostAdded - step.grownFrom.length * perTap));
    if (!slots.length) return;
    const columns = getComputedStyle(tiles).gridTemplateColumns.split(" ").length;
    const place = [...tiles.children].indexOf(button);
    const column = place % columns;
    const nextRow = place - column + columns;
    [...tiles.children].slice(nextRow).forEach((child) => child.matches(".vacant") && child.remove());
    const indent = Math.max(Math.min(column - (slots.length >> 1), columns - slots.length), 0);
    const following = tiles.children[nextRow + indent] ?? null;
    slots.forEach((slot) => tiles.insertBefore(slot, following));
    step.grownFrom.push(item.key);
    const added = await fill(slots, item);
    if (!added) step.grownFrom = step.grownFrom.filter((key) => key !== item.key); // it may be tried again
    else if (added.length) announce(say("more_alike", { count: added.length, title: titleParts(item.title)[0] }));
  }

  async function showMore({ detail: clicks }) {
    if (more.ariaDisabled === "true") return;
    const slots = newSlots(perPress);
    more.ariaDisabled = "true";
    tiles.append(...slots);
    page.moved();
    const added = slots.length ? await fill(slots) : [];
    slots.forEach((slot) => slot.remove());
    const isAll = added !== null && (added.length < perPress || room() < 1);
    Object.assign(more, { ariaDisabled: String(isAll), textContent: say(isAll ? "no_more" : "more") });
    if (added?.length) announce(say("more_added", { count: added.length }));
    // The button has left the screen, and whoever pressed it by a key goes on from the first new tile.
    if (!clicks && document.activeElement === more) added?.[0]?.focus();
  }

  function addFound(item) {
    let button = [...tiles.children].find((child) => itemOf.get(child)?.key === item.key);
    if (!button) {
      if (room() < 1 || replies().favourites.length >= settings.mostFavourites) return announce(say("search_full"));
      step.found.push(item.key);
      if (replyTo(item)?.field === "liked") takeBack(item); // it becomes a favourite
      tiles.prepend((button = tile(item, "tile new")));
      keepTiles();
    }
    if (!isChosen(item)) button.click();
    page.moved();
    button.focus();
  }

  tiles.append(...step.screen.items.map((item) => tile(item)));
  const more = element("button", { className: "quiet", id: "more", onclick: showMore }, say("more"));
  const search = settings.searchable && finder(say("grid_search"), page, addFound, () => []);
  tiles.addEventListener("click", () => search && search.clear());
  const contents = element("div", { className: "grid" }, search?.node, tiles, perPress && more);
  const hint = [say("grid_hint"), settings.passedMayReturn && say("grid_may_return")].filter((line) => line);
  return [say("grid_heading"), hint.join(" "), contents];
}
