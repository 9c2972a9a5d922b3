// From the steps that a user has taken to the replies that the server and the team are sent.
//
// A step is {screen, chosen, values} or, at the end, {result, picks, feedback}. A grid's step also
// has the keys of the tiles that were `found` by a search, and of those that have been `seen`.

// JavaScript would round a very long number, so such an id travels as text.
export const idOf = ({ item, key }) => (Number.isSafeInteger(item) ? item : key);

export const has = (items, { key }) => items.some((other) => other.key === key);

/** Pairs of an item or a category, and the field that takes it; a rating comes third. */
function* repliesIn({ screen, chosen, values, seen, found = [], feedback = [] }) {
  for (const { pick, isLiked } of feedback) yield [pick, isLiked ? "liked" : "disliked"];
  if (screen?.kind === "search") for (const item of chosen) yield [item, "favourites"];
  for (const [at, item] of screen?.items.entries() ?? []) {
    const value = values[at] ?? null;
    if (screen.kind === "categories") has(chosen, item) && (yield [item, "categories"]);
    else if (found.includes(item.key)) has(chosen, item) && (yield [item, "favourites"]);
    else if (screen.kind === "grid" && has(chosen, item)) yield [item, "liked"];
    else if (screen.kind === "grid") (seen?.includes(item.key) ?? true) && (yield [item, "passed"]);
    else if (value === null) yield [item, "skipped"];
    else yield [item, screen.kind === "rate" ? "answers" : value ? "liked" : "disliked", value];
  }
}

/** A later reply about an item replaces an earlier one, but naming it outweighs all but a rating. */
export function repliesOf(steps) {
  const named = { favourites: new Set(), categories: new Set() };
  const latest = new Map();
  for (const [item, field, rating] of steps.flatMap((step) => [...repliesIn(step)])) {
    if (field in named) named[field].add(idOf(item));
    else if (field !== "passed" || !latest.has(idOf(item))) latest.set(idOf(item), [field, rating]);
  }
  const replies = { answers: [], skipped: [], liked: [], disliked: [], passed: [] };
  for (const [item, [field, rating]] of latest) {
    if (field === "answers") replies.answers.push({ item, rating });
    else if (!named.favourites.has(item)) replies[field].push(item);
  }
  return { ...replies, favourites: [...named.favourites], categories: [...named.categories] };
}

/** The keys of the items that these steps have shown, or had named. */
export function keysIn(steps) {
  const withItems = steps.filter(({ screen }) => screen && screen.kind !== "categories");
  return new Set(withItems.flatMap(({ screen, chosen }) => [...screen.items, ...chosen].map(({ key }) => key)));
}

/** The step for a screen that was chosen anew after a way back. It keeps what was said on the `old` one. */
export function stepFor(screen, old, earlier) {
  if (old?.screen.kind !== screen.kind) return { screen, chosen: [], values: [] };
  if (old.values.some((value) => value !== null)) return old;
  const shown = screen.kind === "categories" ? new Set() : keysIn(earlier);
  const chosen = screen.kind === "search" ? old.chosen : old.chosen.filter(({ key }) => !shown.has(key));
  const carried = screen.kind === "search" ? [] : chosen.filter((item) => !has(screen.items, item));
  const items = [...carried, ...screen.items];
  return { screen: { ...screen, items }, chosen, values: [], found: old.found };
}
