// Building blocks. Text from the catalogue or the operator only ever becomes a text node.

import { namedArm, visitor } from "./visitor.js";

export const byId = (id) => document.getElementById(id);

/** The operator's settings, filled in once they have arrived. */
export const settings = {};

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter((child) => child));
  return node;
}

/** A phrase of the wording, with its {placeholders} filled in. */
export function say(key, values = {}) {
  const known = new Map(Object.entries({ seen: settings.text.seen, ...values }));
  return settings.text[key].replace(/\{(\w+)\}/g, (whole, name) => known.get(name) ?? whole);
}

/** "Matrix, The (1999)" as "The Matrix" and "1999". Other asides in brackets are dropped. */
export function titleParts(title) {
  const year = title.match(/\((\d{4})\)\s*$/)?.[1];
  const bare = title.replace(/(\s+\([^()]*\))+\s*$/, "") || title;
  return [bare.replace(/^(.*), (The|A|An|Le|La|Les|El|Il|Der|Die|Das)$/, "$2 $1"), year];
}

export function caption(item) {
  const [name, year] = titleParts(item.title);
  const about = item.creator?.split(",")[0] ?? (item.categories.length < 3 && item.categories.join(", "));
  const facts = [year, about].filter((fact) => fact);
  return element(
    "span",
    { className: "caption", title: item.title, dir: "auto" },
    element("span", { className: "name" }, name),
    " ",
    element("span", { className: "facts" }, facts.join(" · ")),
  );
}

const NEWS_MS = 4000;
let newsTimer;

/** A line above the footer, which a screen reader reads out. */
export function announce(text) {
  clearTimeout(newsTimer);
  byId("news").replaceChildren(text && element("span", { dir: "auto" }, text));
  newsTimer = setTimeout(() => byId("news").replaceChildren(), NEWS_MS);
}

export async function call(route, body) {
  // The header keeps a route of the app around us from answering in place of ours.
  const headers = { "X-Coldstart": "page", ...(body && { "Content-Type": "application/json" }) };
  const request = { headers, ...(body && { method: "POST", body: JSON.stringify(body) }) };
  const response = await fetch(route, { ...request, signal: AbortSignal.timeout(15000) });
  if (response.ok) return response.json();
  const cause = response.status === 422 ? (await response.json()).detail : undefined;
  throw new Error(`${route} answered ${response.status}`, { cause });
}

/** Post replies, as this visitor and within their limits. The model may since have lost one of their items. */
export function post(route, body) {
  const arm = settings.arm && { [namedArm ? "arm" : "began_in"]: settings.arm };
  return call(route, { ...body, visitor, ...arm, only_categories: settings.onlyCategories, ignore_unknown: true });
}

export const categoriesAsQuery = (names) => (names ?? []).map((name) => ["only_categories", name]);
