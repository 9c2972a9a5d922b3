// The last screen: the picks, grouped by their reason, each with "more like this" and "not for me".
//
// Its step has the server's latest `result`, the `picks` on show, and the keys of the liked picks that
// it has `grownFrom`. A pick that was judged is replaced, and the others stay where they are.

import { cover } from "./covers.js";
import { announce, caption, element, post, say, titleParts } from "./elements.js";
import { has, idOf, isChosen, isLiked, likes, replies, reply, replyTo, takeBack } from "./replies.js";

const PICKS = 12;
const ALIKE = 3;
const MOST_SHOWN = 200; // that the server takes

const isTurnedDown = (pick) => replyTo(pick)?.field === "disliked";
const nameOf = (item) => titleParts(item.title)[0];

/** The picks that the user has not turned down. */
export const keptPicks = (step) => step.picks.filter((pick) => !isTurnedDown(pick));

/** Whether the like behind a pick's reason stands. A category that was not chosen rests on all `grounds`. */
function isStillTrue({ because_of: cause, category, grounds = [] }) {
  if (cause) return isLiked(cause);
  return !category || isChosen({ key: category }, "categories") || grounds.every((key) => likes().includes(key));
}

/** Ask for the picks after all the replies so far. Gives what changes in the step. */
export async function fetchPicks(step) {
  const [said, grounds] = [replies(), likes()];
  const result = await post(`recommend?n=${PICKS}`, said);
  const list = step.picks.filter((pick) => replyTo(pick) || isStillTrue(pick));
  const isNew = (pick) => !has(list, pick) && !replyTo(pick);
  // One like among many moves the list little, so each brings a few of its own.
  const grownFrom = [];
  for (const pick of list.filter((each) => isChosen(each))) {
    if (!step.grownFrom?.includes(pick.key)) {
      const body = { ...said, shown: list.slice(-MOST_SHOWN).map(idOf), after: idOf(pick) };
      const { items } = await post(`more?n=${ALIKE}`, body).catch(() => ({}));
      if (!items) continue; // it is tried again with the next change
      const cause = { ...pick, because_of: null };
      list.push(...items.filter(isNew).map((item) => ({ ...item, isAlike: true, because_of: cause })));
    }
    grownFrom.push(pick.key);
  }
  const open = list.filter((pick) => !pick.isAlike && !replyTo(pick)).length;
  const fresh = result.recommendations.filter(isNew).slice(0, Math.max(PICKS - open, 0));
  return { result, grownFrom, picks: [...list, ...fresh.map((pick) => ({ ...pick, grounds }))] };
}

function reasonFor(pick) {
  const { because_of: cause, category, reason } = isStillTrue(pick) ? pick : {};
  if (cause) return say("because_item", { title: nameOf(cause) });
  if (category) return say("because_category", { category });
  return say(reason?.startsWith("widely liked") ? "widely_liked" : "next_best");
}

/** Pairs of a reason and its picks, in the order of their best picks. Those like a pick follow its group. */
function grouped(picks) {
  const byReason = new Map();
  for (const pick of picks) byReason.set(reasonFor(pick), [...(byReason.get(reasonFor(pick)) ?? []), pick]);
  const groups = [...byReason];
  for (const group of [...groups]) {
    const cause = isStillTrue(group[1][0]) && group[1][0].because_of;
    const source = cause && groups.find((other) => other !== group && has(other[1], cause));
    if (!source) continue;
    groups.splice(groups.indexOf(group), 1);
    groups.splice(groups.indexOf(source) + 1, 0, group);
  }
  return groups;
}

/** "Start again", which asks first. It uses no dialog, as a frame may forbid one or have it out of view. */
function restarter(page) {
  const button = (id, className, wording, onclick) => element("button", { id, className, onclick }, say(wording));
  const node = element("div", { className: "restart" });
  const again = button("restart", "quiet", "restart", () => {
    swap(element("div", { role: "group", ariaLabel: question }, element("p", { dir: "auto" }, question), yes, no), no);
    node.scrollIntoView({ block: "nearest" });
  });
  const question = say("restart_question") || `${say("restart")}?`;
  const yes = button("erase", "quiet", "yes", page.restart);
  const no = button("keep", "quiet", "no", () => swap(again, again));

  function swap(contents, focused) {
    announce(""); // which would lie over the buttons
    node.replaceChildren(contents);
    focused.focus({ preventScroll: true });
    page.moved();
  }

  node.append(again);
  return node;
}

export function picks(step, page) {
  const list = element("div", { className: "tiles", id: "picks" });
  const tiles = new Map();

  /** Draw the list anew, with this pick as high on the screen as it was, and the focus where it was. */
  function redraw(pick) {
    const top = () => tiles.get(pick.key)?.getBoundingClientRect().top;
    const [key, tile] = [...tiles].find(([, each]) => each.contains(document.activeElement)) ?? [];
    const [before, look] = [top(), document.activeElement.className];
    draw();
    scrollBy(0, top() - before || 0);
    const buttons = tile ? [...(tiles.get(key)?.querySelectorAll("button") ?? [])] : [];
    (buttons.find(({ className }) => className === look) ?? buttons.at(-1))?.focus({ preventScroll: true });
    page.moved();
  }

  function newsOfLike(pick) {
    if (!isChosen(pick)) return "picks_updated";
    if (!step.grownFrom?.includes(pick.key)) return "more_failed";
    return step.picks.some((other) => other.isAlike && other.because_of.key === pick.key) ? "picks_more_like" : "picks_updated";
  }

  async function judge(pick, field) {
    if (field === "liked" ? isChosen(pick) : isTurnedDown(pick)) takeBack(pick);
    else reply(step, pick, field);
    redraw(pick);
    page.changed();
    if (!(await page.refreshPicks()) || !list.isConnected) return;
    redraw(pick);
    announce(say(isTurnedDown(pick) ? "picks_removed" : newsOfLike(pick), { title: nameOf(pick) }));
  }

  function tile(pick) {
    const button = (className, wording, field, ...contents) => {
      const ariaLabel = `${say(wording)}: ${nameOf(pick)}`;
      const onclick = () => judge(pick, field);
      return element("button", { className, ariaLabel, title: say(wording), onclick }, ...contents);
    };
    const up = Object.assign(button("up", "more_like_this", "liked", element("span")), { ariaPressed: String(isChosen(pick)) });
    const thumbs = element("div", { className: "thumbs" }, up, button("down", "dislike", "disliked", element("span")));
    const note = pick.passed && !replyTo(pick) && say("shown_earlier");
    const badge = note && element("span", { className: "earlier", dir: "auto" }, note);
    const contents = isTurnedDown(pick) ? [button("undo", "undo", "disliked", say("undo"))] : [cover(pick), caption(pick), badge, thumbs];
    tiles.set(pick.key, element("li", { className: "tile" }, ...contents));
    return tiles.get(pick.key);
  }

  function draw() {
    tiles.clear();
    const section = ([reason, members]) => {
      const heading = element("h2", { className: "reason", dir: "auto" }, reason);
      const group = element("section", { className: "group" }, heading, element("ol", {}, ...members.map(tile)));
      group.style.setProperty("--size", members.length);
      return group;
    };
    list.replaceChildren(...grouped(step.picks).map(section));
  }

  draw();
  return [say("picks_heading"), say(step.picks.length ? "picks_hint" : "picks_none"), element("div", {}, list, restarter(page))];
}
