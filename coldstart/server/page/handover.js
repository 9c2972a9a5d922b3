// Giving the result to the team. It goes only where the operator's settings say, never where a
// link or a message does.

import { element, settings } from "./elements.js";
import { state, visitor } from "./visitor.js";

const tellsParent = () => window.parent !== window && settings.origins.length > 0;

/** Whether anyone is waiting for the result. If not, the user can save it as a file. */
export const isAwaited = () => tellsParent() || Boolean(settings.returnTo);

export function handOver(replies, { vector, bias, model, fallback_vector }, shown) {
  const result = { replies, vector, bias, model, state, visitor, arm: settings.arm ?? "" };
  if (fallback_vector) Object.assign(result, { fallback_vector });
  if (tellsParent()) {
    // The browser delivers only the one whose origin is the parent's.
    for (const origin of settings.origins) parent.postMessage({ type: "coldstart", ...result }, origin);
  }
  if (settings.returnTo) {
    const field = ([name, value]) =>
      element("input", { type: "hidden", name, value: typeof value === "string" ? value : JSON.stringify(value) });
    const form = element("form", { method: "post", action: settings.returnTo }, ...Object.entries(result).map(field));
    document.body.appendChild(form).submit();
  }
  if (!isAwaited()) {
    const picks = shown.map((pick) => pick.title);
    const file = new Blob([JSON.stringify({ picks, ...result }, null, 2)], { type: "application/json" });
    element("a", { href: URL.createObjectURL(file), download: "picks.json" }).click();
  }
}
