// What to judge one item with: a toggle, stars, numbers, a slider, thumbs, or yes and no.
// They are native radio buttons where they can be, so arrow keys and screen readers just work.

import { element, say, settings } from "./elements.js";
import { isChosen, reply, takeBack } from "./replies.js";

const MOST_CHOICES = 11;
let groups = 0;

/** A button that gives this reply about the item, or takes it back. */
export function toggle(step, item, field, className, ...contents) {
  const button = element("button", { className, ariaPressed: String(isChosen(item, field)) }, ...contents);
  button.addEventListener("click", () => {
    if (isChosen(item, field)) takeBack(item, field);
    else reply(step, item, field);
    button.ariaPressed = String(isChosen(item, field));
  });
  return button;
}

/** Every rating on the scale, or null if there are too many to show. */
function ratings({ low, high, step } = settings.scale) {
  const count = step ? Math.round((high - low) / step) + 1 : Infinity;
  if (count > MOST_CHOICES) return null;
  return Array.from({ length: count }, (_, at) => Math.min(+(low + at * step).toFixed(6), high));
}

/** `choose(value, isFinal)` hears of each change. Moving by the arrow keys is not final. */
function radios(className, item, choices, current, choose) {
  const name = `group-${groups++}`;
  const group = element("div", { className, role: "radiogroup", ariaLabel: item.title });
  let pointed = false;
  group.addEventListener("pointerdown", () => (pointed = true));
  group.addEventListener("keydown", () => (pointed = false));
  for (const { value, label, text, look } of choices) {
    const input = element("input", { type: "radio", name, value, ariaLabel: label });
    input.checked = value === current;
    input.onclick = () => choose(value, pointed);
    group.append(element("label", { className: look ?? "" }, input, element("span", {}, text)));
  }
  return group;
}

function starShape(value) {
  const { low, step } = settings.scale;
  if (value % 1) return "left";
  return step < 1 && value > low ? "right" : "whole";
}

function slider(item, current, choose) {
  const { low, high, step } = settings.scale;
  const range = element("input", { type: "range", min: low, max: high, ariaLabel: item.title });
  range.step = step ?? (high - low) / 100;
  range.value = current ?? (low + high) / 2;
  const shown = element("output", {}, current === undefined ? "–" : String(current));
  range.oninput = range.onclick = () => {
    const value = Math.min(Math.max(+range.valueAsNumber.toPrecision(4), low), high);
    shown.textContent = value;
    choose(value, false);
  };
  return element("div", { className: "slider" }, range, shown);
}

export function control(kind, item, current, choose) {
  const { low, high, step } = settings.scale;
  const worded = (key, value, look) => ({ value, label: say(key), text: say(key), look });
  if (kind === "thumbs") {
    const thumbs = [worded("dislike", 0, "down"), worded("like", 1, "up")];
    return radios("choices", item, thumbs, current, choose);
  }
  if (settings.implicit) {
    return radios("choices", item, [worded("no", 0), worded("yes", 1)], current, choose);
  }
  if (!ratings()) return slider(item, current, choose);
  const starry = [0.5, 1].includes(step) && [0.5, 1].includes(low) && high >= 3 && high % 1 === 0;
  const choices = ratings().map((value) => ({
    value,
    label: say("rating", { value, high }),
    ...(starry ? { look: starShape(value) } : { text: String(value) }),
  }));
  const group = radios(starry ? "stars" : "choices numbers", item, choices, current, choose);
  group.style.setProperty("--stars", high);
  return group;
}

/**
 * What typed keys mean on a screen of one item: {value, isFinal}, {} if more must be typed, or
 * null if they mean nothing. "4" is not final while "4.5" could follow.
 */
export function typedValue(kind, typed) {
  if (kind === "thumbs" || settings.implicit) {
    return { y: { value: 1, isFinal: true }, n: { value: 0, isFinal: true } }[typed] ?? null;
  }
  const text = typed.replace(",", ".").replace(/^\./, "0.");
  const fitting = (ratings() ?? []).filter((value) => String(value).startsWith(text));
  if (!fitting.length) return null;
  const value = fitting.find((candidate) => String(candidate) === text);
  return value === undefined ? {} : { value, isFinal: fitting.length === 1 };
}
