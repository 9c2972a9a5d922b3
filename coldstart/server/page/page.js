// The page keeps the user's replies and sends them all each time; the server keeps nothing.

import { typedValue } from "./controls.js";
import { applyShape, measureSamples } from "./covers.js";
import { announce, byId, call, categoriesAsQuery, post, say, settings } from "./elements.js";
import { handOver, isAwaited } from "./handover.js";
import { addEntriesUpTo, followHistory, leave } from "./history.js";
import { fetchPicks, keptPicks, picks } from "./picks.js";
import { adopt, finish, isChosen, placeOf, repliedOn, replies, replyTo, restore, setValue, stepFor, stored } from "./replies.js";
import { SCREENS } from "./screens.js";
import { armBegunIn, beginIn, namedArm, namedCategories, namedVisitor, state, visitor } from "./visitor.js";

const DOUBLE_TAP_MS = 300;
const RESEND_MS = 15000; // after which a form that led nowhere may be posted again
const RIGHT_TO_LEFT = /^(ar|fa|he|ur|ps|yi)\b/i;

// `steps[at]` is on show; see replies.js. Those after it wait for a user who has gone back. A step's
// `basis` is the replies that the server made it from, by which one can tell that it still holds.
let steps = [];
let at = -1;
let journey = null; // to the next step, while the server is being asked for it
let refreshing = Promise.resolve();
let typed = "";
let movedAt = 0;
let resendTimer;

/** What a screen may ask of the page. */
const page = {
  changed,
  failed: showFailure,
  moved: () => (movedAt = performance.now()),
  restart: () => advance([], []),
  refreshPicks,
  remember,
};

function storageKey() {
  const own = [namedVisitor, settings.arm, ...(settings.onlyCategories?.sort() ?? [])].filter((part) => part);
  return JSON.stringify([location.pathname, state, settings.flow, settings.scale, ...own]);
}

// Where a browser denies storage, the page works all the same until it is reloaded.
function remember() {
  try {
    sessionStorage.setItem(storageKey(), JSON.stringify({ steps, at, said: stored() }));
  } catch {}
}

function recall() {
  try {
    let kept = JSON.parse(sessionStorage.getItem(storageKey()));
    if (Array.isArray(kept)) kept = adopt(kept);
    restore(kept.said);
    ({ steps, at } = kept);
  } catch {}
}

const basisUpTo = (place) => JSON.stringify(replies(place));

/** Whether the user has just left their first grid with no tap, or chose categories when they did. */
function needsCategories(finished) {
  const grids = finished.filter(({ screen }) => screen.kind === "grid");
  if (!settings.categories.length || grids.length !== 1 || grids[0] !== finished.at(-1)) return false;
  return replies().categories.length > 0 || !grids[0].screen.items.some((item) => isChosen(item));
}

/** The step after those `finished`. It is one of the steps `ahead`, if that still holds. */
async function stepAfter(finished, ahead) {
  let screen = finished.at(-1)?.screen;
  const [basis, soFar] = [basisUpTo(screen?.number ?? -1), replies(screen?.number ?? -1)];
  if (needsCategories(finished)) {
    // This screen is the page's own, and stands between two of the server's.
    return { screen: { kind: "categories", number: screen.number + 0.5, items: settings.categories } };
  }
  if (ahead[0]?.screen && ahead[0].basis === basis) return ahead[0];
  do {
    ({ screen } = await post("screen", { ...soFar, screens: screen ? Math.floor(screen.number) + 1 : 0 }));
  } while (screen?.kind === "search" && !settings.searchable);
  if (screen) return { ...stepFor(screen, ahead.find((step) => step.screen?.number === screen.number)), basis };
  if (ahead.at(-1)?.result && ahead.at(-1).basis === basisUpTo()) return ahead.at(-1);
  const last = { picks: repliedOn({}), basis: basisUpTo() };
  return Object.assign(last, await fetchPicks(last));
}

// The steps change only once the server has answered, so a failure loses nothing.
async function advance(finished = steps.slice(0, at + 1), ahead = steps.slice(at + 1)) {
  if (journey) return;
  const own = (journey = {});
  try {
    if (!settings.text) {
      await loadSettings();
      recall();
      if (steps.length) return show();
    }
    let step, basis;
    do {
      if (finished.length) finish(finished.at(-1));
      basis = basisUpTo();
      step = await stepAfter(finished, ahead);
      if (journey !== own) return; // the user has gone back
    } while (basis !== basisUpTo()); // or has tapped again meanwhile
    if (!finished.length) restore();
    const later = ahead.filter((other) => step.screen && placeOf(other) > placeOf(step));
    [steps, at] = [[...finished, step, ...later], finished.length];
    show();
  } catch (error) {
    if (journey === own) showFailure(error);
  } finally {
    if (journey === own) journey = null;
  }
}

function back(count = 1) {
  if (at < 1) return;
  [at, journey] = [Math.max(at - count, 0), null];
  show();
}

/** Bring the picks, and the vector with them, up to date with the feedback. Gives whether they are. */
function refreshPicks() {
  const last = steps.at(-1);
  return (refreshing = refreshing.then(async () => {
    try {
      for (let basis; steps.at(-1) === last && last.basis !== (basis = basisUpTo()); remember()) {
        Object.assign(last, await fetchPicks(last), { basis });
      }
      return steps[at] === last;
    } catch {
      showFailure();
      return false;
    }
  }));
}

const isSent = () => byId("next").ariaDisabled === "true";

async function proceed() {
  const step = steps[at];
  if (!step?.result) return advance();
  const isStale = step.basis !== basisUpTo();
  if (isStale && !(await refreshPicks())) return;
  if (isSent()) return; // also by a tap that waited for the same picks
  if (isStale) show();
  handOver(replies(), step.result, keptPicks(step));
  // The button says so itself, as the hint has often been scrolled out of view.
  Object.assign(byId("next"), { ariaDisabled: "true", textContent: say("sent") });
  byId("hint").textContent = say("sent");
  announce(say("sent"));
  if (settings.returnTo) resendTimer = setTimeout(changed, RESEND_MS);
}

function showFailure(error) {
  const notLoaded = `The page did not load. ${error?.cause ? `In its address: ${error.cause}` : "Please try again."}`;
  byId("error").textContent = settings.text ? say("failed") : notLoaded;
  if (!steps.length) Object.assign(byId("next"), { hidden: false, textContent: settings.text?.retry ?? "Try again" });
}

function nextLabel(step) {
  const { screen } = step;
  if (!screen) return isAwaited() ? "finish" : "save";
  const hasReply = (item) => (screen.kind === "grid" ? isChosen(item) : replyTo(item, screen.kind));
  if (repliedOn(step).length || screen.items.some(hasReply)) return "next";
  if (!["rate", "thumbs"].includes(screen.kind)) return `${screen.kind}_skip`;
  return screen.items.length > 1 ? "none_seen" : "not_seen";
}

function changed(isFinal = false) {
  const label = nextLabel(steps[at]);
  byId("error").textContent = "";
  // What was handed over lacks this change.
  if (byId("hint").textContent === say("sent")) byId("hint").textContent = say("picks_hint");
  clearTimeout(resendTimer);
  Object.assign(byId("next"), { ariaDisabled: null, textContent: say(label) });
  byId("next").classList.toggle("plain", /_(skip|seen)$/.test(label));
  remember();
  if (isFinal) advance();
}

function draw() {
  const step = steps[at];
  const [heading, hint, contents] = (step.screen ? SCREENS[step.screen.kind] : picks)(step, page);
  byId("heading").textContent = heading;
  byId("hint").textContent = hint;
  byId("stage").replaceChildren(contents);
}

function show() {
  const { screen } = steps[at];
  // The server may have been given a longer flow since the page was loaded.
  const total = Math.max(settings.screens, Math.floor(screen?.number ?? 0) + 1);
  const isFirstSight = byId("back").hidden;
  applyShape();
  draw();
  announce("");
  addEntriesUpTo(at);
  [typed, movedAt] = ["", performance.now()];
  byId("count").textContent = screen ? say("step", { number: Math.floor(screen.number) + 1, total }) : "";
  byId("progress").value = screen ? (screen.number + 1) / (total + 1) : 1;
  Object.assign(byId("back"), { hidden: false, disabled: at < 1, textContent: say("back") });
  byId("next").hidden = false;
  changed();
  scrollTo(0, 0);
  if (!isFirstSight) byId("heading").focus({ preventScroll: true });
}

async function loadSettings() {
  const who = Object.entries({ visitor, arm: namedArm, began_in: armBegunIn() }).filter(([, value]) => value);
  const query = [...who, ...categoriesAsQuery(namedCategories)];
  Object.assign(settings, await call(`page.json?${new URLSearchParams(query)}`));
  if (settings.arm && !namedArm) beginIn(settings.arm);
  const { title, accent, language } = settings.text;
  const root = document.documentElement;
  document.title = byId("brand").textContent = title;
  Object.assign(root, { lang: language, dir: RIGHT_TO_LEFT.test(language) ? "rtl" : "ltr" });
  root.style.setProperty("--accent", accent);
  root.style.setProperty("--on-accent", isLight(accent) ? "#000" : "#fff");
  await measureSamples();
}

/** Whether black has more contrast on this colour than white, by WCAG's luminance. */
function isLight(hex) {
  const pairs = (hex.length === 4 ? hex.replace(/\w/g, "$&$&") : hex).match(/\w\w/g);
  const [red, green, blue] = pairs.map((pair) => ((parseInt(pair, 16) / 255 + 0.055) / 1.055) ** 2.4);
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue > 0.179;
}

// On a screen of one item: type a rating, or Y or N; S skips, B goes back and Enter moves on.
document.addEventListener("keydown", (event) => {
  const step = steps[at];
  const isSingle = ["rate", "thumbs"].includes(step?.screen?.kind) && step.screen.items.length === 1;
  if (!isSingle || journey || event.repeat || event.ctrlKey || event.metaKey || event.altKey) return;
  const key = event.key.toLowerCase();
  if (key === "b") return back();
  if (key === "enter" && event.target.tagName !== "BUTTON") return advance();
  if (key === "s") {
    setValue(step, step.screen.items[0], null);
    return changed(true);
  }
  if (key.length > 1) return;
  typed = typedValue(step.screen.kind, typed + key) ? typed + key : key;
  const { value, isFinal } = typedValue(step.screen.kind, typed) ?? {};
  if (value === undefined) return;
  setValue(step, step.screen.items[0], value);
  draw();
  changed(isFinal);
});

// The second half of a double tap must not reply to something that has only just appeared.
document.addEventListener(
  "click",
  (event) => {
    if (event.detail < 2 || event.target === byId("back") || performance.now() - movedAt > DOUBLE_TAP_MS) return;
    event.preventDefault();
    event.stopPropagation();
  },
  { capture: true },
);
byId("next").onclick = proceed;
byId("back").onclick = () => back();
// Back from the team's site may bring the page up just as it was left.
addEventListener("pageshow", () => isSent() && changed());
history.scrollRestoration = "manual";
followHistory((by) => {
  if (by < 0) at > 0 ? back(-by) : leave();
  else if (by > 0 && steps[at + 1]) advance();
});
advance();
