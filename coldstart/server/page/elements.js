// Building blocks. Text from the catalogue or the operator only ever becomes a text node.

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

/** The picture, over a lettered poster that stands in while it loads, or if it never does. */
export function cover({ title, cover: address }) {
  const poster = element("span", { className: "cover", ariaHidden: "true", dir: "auto" });
  const hash = [...title].reduce((sum, letter) => (sum * 31 + letter.codePointAt(0)) % 9973, 7);
  poster.style.setProperty("--hue", hash % 360);
  poster.style.setProperty("--across", `${15 + (hash % 70)}%`);
  poster.append(element("span", { className: "lettering" }, titleParts(title)[0]));
  if (address) {
    const picture = element("img", { referrerPolicy: "no-referrer", src: address, alt: "" });
    picture.onerror = () => picture.remove();
    picture.onload = () => picture.classList.add("loaded");
    poster.append(picture);
  }
  return poster;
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

export async function call(route, body) {
  // The header keeps a route of the app around us from answering in place of ours.
  const headers = { "X-Coldstart": "page", ...(body && { "Content-Type": "application/json" }) };
  const request = { headers, ...(body && { method: "POST", body: JSON.stringify(body) }) };
  const response = await fetch(route, { ...request, signal: AbortSignal.timeout(15000) });
  if (!response.ok) throw new Error(`${route} answered ${response.status}`);
  return response.json();
}
