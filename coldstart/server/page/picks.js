// The last screen: the picks, grouped by their reason, each with "more like this" and "not for me".
//
// Its step has the server's latest `result`, the `picks` on show, and `feedback`: entries of
// {pick, isLiked, alike}. A pick that was judged is replaced, and the others stay where they are.

import { cover } from "./covers.js";
import { announce, caption, element, post, say, titleParts } from "./elements.js";
import { has, idOf } from "./replies.js";

const PICKS = 12;
const ALIKE = 3;
const MOST_SHOWN = 200; // that the server takes

const feedbackOn = ({ feedback }, { key }) => feedback.find(({ pick }) => pick.key === key);
const nameOf = (item) => titleParts(item.title)[0];

/** The picks that the user has not turned down. */
export const keptPicks = (step) => step.picks.filter((pick) => feedbackOn(step, pick)?.isLiked !== false);

/** Ask for the picks after these replies, which include the step's feedback. Gives what changes in it. */
export async function fetchPicks(step, replies) {
  const result = await post(`recommend?n=${PICKS}`, replies);
  const liked = step.feedback.filter(({ isLiked }) => isLiked);
  // One like among many moves the list little, so each brings a few of its own.
  for (const entry of liked.filter(({ alike }) => !alike)) {
    const shown = [...step.picks, ...liked.flatMap(({ alike = [] }) => alike)].slice(-MOST_SHOWN).map(idOf);
    const body = { ...replies, shown, after: idOf(entry.pick) };
    const { items } = await post(`more?n=${ALIKE}`, body).catch(() => ({}));
    entry.alike = items?.map((item) => ({ ...item, isAlike: true, because_of: { ...entry.pick, because_of: null } }));
  }
  const likes = [...replies.favourites, ...replies.liked, ...replies.answers.map(({ item }) => item)];
  const isStillTrue = ({ because_of: cause }) => !cause || likes.includes(idOf(cause));
  const list = step.picks.filter((pick) => feedbackOn(step, pick) || isStillTrue(pick));
  const isNew = (pick) => !has(list, pick) && !likes.includes(idOf(pick));
  for (const { alike = [] } of liked) list.push(...alike.filter(isNew));
  const open = list.filter((pick) => !pick.isAlike && !feedbackOn(step, pick)).length;
  return { result, picks: [...list, ...result.recommendations.filter(isNew).slice(0, Math.max(PICKS - open, 0))] };
}

function reasonFor({ because_of: cause, category, reason }) {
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
    const cause = group[1][0].because_of;
    const source = cause && groups.find((other) => other !== group && has(other[1], cause));
    if (!source) continue;
    groups.splice(groups.indexOf(group), 1);
    groups.splice(groups.indexOf(source) + 1, 0, group);
  }
  return groups;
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

  async function judge(pick, isLiked) {
    const earlier = feedbackOn(step, pick);
    const isUndone = earlier?.isLiked === isLiked;
    step.feedback = [...step.feedback.filter((entry) => entry !== earlier), ...(isUndone ? [] : [{ pick, isLiked }])];
    redraw(pick);
    page.changed();
    if (!(await page.refreshPicks()) || !list.isConnected) return;
    redraw(pick);
    announce(say(isUndone ? "picks_updated" : isLiked ? "picks_more_like" : "picks_removed", { title: nameOf(pick) }));
  }

  function tile(pick) {
    const { isLiked } = feedbackOn(step, pick) ?? {};
    const button = (className, wording, likes, ...contents) => {
      const ariaLabel = `${say(wording)}: ${nameOf(pick)}`;
      const onclick = () => judge(pick, likes);
      return element("button", { className, ariaLabel, title: say(wording), onclick }, ...contents);
    };
    const up = Object.assign(button("up", "more_like_this", true, element("span")), { ariaPressed: String(!!isLiked) });
    const thumbs = element("div", { className: "thumbs" }, up, button("down", "dislike", false, element("span")));
    const note = pick.passed && say("shown_earlier");
    const badge = note && element("span", { className: "earlier", dir: "auto" }, note);
    const contents = isLiked === false ? [button("undo", "undo", false, say("undo"))] : [cover(pick), caption(pick), badge, thumbs];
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
  const again = element("button", { className: "quiet", id: "restart", onclick: page.restart }, say("restart"));
  return [say("picks_heading"), say(step.picks.length ? "picks_hint" : "picks_none"), element("div", {}, list, again)];
}
