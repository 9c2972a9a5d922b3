// What the user has said. An item's latest reply stands until the user changes it, so the replies
// are kept here and not with the screens, which may be chosen anew after a way back.
//
// A step is {screen} or, at the end, {result, picks}. A grid's step also has the keys of the tiles
// that were `found` by a search, and of those that have been `seen`.

import { settings } from "./elements.js";

const MOST_OF_A_KIND = 1000; // that the server takes

// A reply is {item, field, rating, place}: `field` is the server's name for it, and `place` is the
// step that it was given on. What was in view when a screen was finished is `leftAlone`, as passed
// or skipped; that counts only while the item has no other reply.
let given = new Map();
let leftAlone = new Map();

// JavaScript would round a very long number, so such an id travels as text.
export const idOf = ({ item, key }) => (Number.isSafeInteger(item) ? item : key);

export const has = (items, { key }) => items.some((other) => other.key === key);

/** Where a step comes in the sign-up. The picks come after any screen. */
export const placeOf = ({ screen }) => screen?.number ?? Number.MAX_SAFE_INTEGER;

// A category may have the same name as an item's id.
const keyOf = ({ key }, field) => `${field === "categories" ? "category" : "item"} ${key}`;

export const replyTo = (item, field) => given.get(keyOf(item, field));

export function reply(step, item, field, rating) {
  takeBack(item, field); // so that the replies stay in the order of time
  given.set(keyOf(item, field), { item, field, rating, place: placeOf(step) });
}

export const takeBack = (item, field) => given.delete(keyOf(item, field));

/** Whether the item's tile, or with "categories" the category's chip, has a tick. */
export const isChosen = (item, field) => ["liked", "favourites", "categories"].includes(replyTo(item, field)?.field);

/** The items whose standing reply was given on this step. */
export const repliedOn = (step) => [...given.values()].filter(({ place }) => place === placeOf(step)).map(({ item }) => item);

/** The value that a screen of this kind shows for the item: its rating, or for thumbs 1 or 0. */
export function valueOf(kind, item) {
  const { field, rating } = replyTo(item) ?? {};
  return kind === "rate" ? rating : { favourites: 1, liked: 1, disliked: 0 }[field];
}

export function setValue(step, item, value) {
  if (value === null) takeBack(item);
  else if (step.screen.kind === "rate") reply(step, item, "answers", value);
  else reply(step, item, value ? "liked" : "disliked");
}

/** The keys of all that the user likes: items, and chosen categories. */
export function likes() {
  const isLike = ({ field, rating }) => (field === "answers" ? rating >= settings.likedAt : field !== "disliked");
  return [...given].filter(([, each]) => isLike(each)).map(([key]) => key);
}

export const isLiked = (item) => likes().includes(keyOf(item));

/** Note what the user had in view on the step that they are leaving. */
export function finish({ screen, seen = [], found = [] }) {
  const field = { grid: "passed", rate: "skipped", thumbs: "skipped" }[screen.kind];
  for (const item of field ? screen.items : []) {
    if (field === "passed" && (!seen.includes(item.key) || found.includes(item.key))) continue;
    const earlier = leftAlone.get(keyOf(item));
    leftAlone.set(keyOf(item), {
      item: { item: item.item, key: item.key },
      field: earlier?.field === "skipped" ? "skipped" : field,
      place: Math.min(screen.number, earlier?.place ?? Infinity),
    });
  }
}

/** The replies as the server and the team are sent them: all, or those about the steps up to a place. */
export function replies(upTo = Infinity) {
  const standing = new Map([...leftAlone].filter(([, { place }]) => place <= upTo));
  for (const [key, each] of given) {
    if (standing.delete(key) || each.place <= upTo) standing.set(key, each);
  }
  const lists = { answers: [], skipped: [], liked: [], disliked: [], passed: [], favourites: [], categories: [] };
  for (const { item, field, rating } of standing.values()) {
    lists[field].push(field === "answers" ? { item: idOf(item), rating } : idOf(item));
  }
  return { ...lists, passed: lists.passed.slice(-MOST_OF_A_KIND) };
}

/** The step for a screen that was chosen anew after a way back. It shows what was said on the `old` one. */
export function stepFor(screen, old) {
  if (old?.screen.kind !== screen.kind || screen.kind === "search") return { screen };
  if (["rate", "thumbs"].includes(screen.kind)) {
    const isAnswered = (item) => replyTo(item) || leftAlone.has(keyOf(item));
    return old.screen.items.some(isAnswered) ? old : { screen };
  }
  const field = screen.kind === "categories" ? "categories" : "liked";
  const carried = old.screen.items.filter((item) => isChosen(item, field) && !has(screen.items, item));
  const found = old.found?.filter((key) => has(carried, { key }));
  return { screen: { ...screen, items: [...carried, ...screen.items] }, found };
}

export const stored = () => ({ given: [...given], leftAlone: [...leftAlone] });

/** Go back to what `stored` gave or, with nothing, to no reply at all. */
export function restore(kept = {}) {
  [given, leftAlone] = [new Map(kept.given), new Map(kept.leftAlone)];
}

/** Take over a sign-up that an earlier release began in this tab. It kept the replies in the steps. */
export function adopt(steps) {
  for (const step of steps) {
    const { screen, chosen = [], values = [], feedback = [], found = [] } = step;
    const field = { search: "favourites", categories: "categories" }[screen?.kind] ?? "liked";
    for (const item of chosen) reply(step, item, found.includes(item.key) ? "favourites" : field);
    values.forEach((value, at) => value !== null && setValue(step, screen.items[at], value));
    for (const { pick, isLiked } of feedback) reply(step, pick, isLiked ? "liked" : "disliked");
  }
  const at = steps.filter(({ isAhead }) => !isAhead).length - 1;
  steps.slice(0, at).forEach(finish);
  return { steps, at, said: stored() };
}
