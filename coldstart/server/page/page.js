// The page keeps the user's replies and sends them all each time; the server keeps nothing.
// Text from the catalogue only ever goes through textContent.

const MOST_BUTTONS = 11;
const byId = (id) => document.getElementById(id);

let settings = null;
let replies = []; // {item, rating}, with a null rating for a skip
let question = null;
let busy = false;

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

async function call(route, body) {
  const post = { method: "POST", headers: { "Content-Type": "application/json" } };
  const response = await fetch(route, body && { ...post, body: JSON.stringify(body) });
  if (!response.ok) throw new Error((await response.json()).detail);
  return response.json();
}

// The replies change only once the server has taken them, so a failure loses nothing.
async function moveTo(next) {
  if (busy) return;
  busy = true;
  try {
    if (!settings) setUp(await call("health"));
    const body = {
      answers: next.filter((reply) => reply.rating !== null),
      skipped: next.filter((reply) => reply.rating === null).map((reply) => reply.item),
    };
    const [asked, picks] = await Promise.all([call("next", body), call("recommend?n=8", body)]);
    [replies, question] = [next, asked.question];
    show(picks.recommendations, body.answers.length);
    byId("error").hidden = true;
  } catch (error) {
    Object.assign(byId("error"), {
      textContent: `That did not go through (${error.message}). Please try again.`,
      hidden: false,
    });
  } finally {
    busy = false;
  }
}

function reply(rating) {
  if (question) moveTo([...replies, { item: question.key, rating }]);
}

function back() {
  if (replies.length) moveTo(replies.slice(0, -1));
}

function cover({ title, cover: address }) {
  const words = title.match(/\p{L}{4,}/gu) ?? [title];
  const initials = words.slice(0, 2).map((word) => [...word][0]?.toUpperCase());
  const tile = element("div", { className: "cover", ariaHidden: "true" }, initials.join(""));
  const hue = [...title].reduce((hash, letter) => (hash * 31 + letter.codePointAt(0)) % 360, 0);
  tile.style.setProperty("--hue", hue);
  if (address) {
    tile.append(element("img", { src: address, alt: "", onerror: (event) => event.target.remove() }));
  }
  return tile;
}

function show(picks, answered) {
  byId("question").hidden = !question;
  byId("done").hidden = Boolean(question);
  byId("back").disabled = !replies.length;
  byId("progress").value = question ? replies.length / settings.k : 1;
  byId("count").textContent = question ? `Question ${replies.length + 1} of ${settings.k}` : "Done";
  byId("summary").textContent = `You answered ${answered} of ${replies.length}. Your picks are ready.`;
  if (question) {
    byId("cover").replaceChildren(cover(question));
    byId("title").textContent = question.title;
    byId("categories").textContent = question.categories.join(" · ");
  }
  byId("picks-heading").textContent = replies.length ? "Picked for you" : "Popular right now";
  byId("picks").replaceChildren(...picks.map(pickRow));
}

function pickRow(pick) {
  const facts = pick.categories.slice(0, 2);
  if (pick.rating !== null && replies.length) facts.push(`you might say ${pick.rating.toFixed(1)}`);
  const title = element("span", { className: "name", dir: "auto" }, pick.title);
  return element("li", {}, cover(pick), element("div", {}, title, element("small", {}, facts.join(" · "))));
}

function choices({ implicit, scale: { low, high, step } }) {
  if (implicit) return [["Yes", 1], ["No", 0]];
  const count = step ? Math.round((high - low) / step) + 1 : Infinity;
  if (count > MOST_BUTTONS) return null;
  const values = Array.from({ length: count }, (_, i) => Math.min(+(low + i * step).toFixed(6), high));
  return values.map((value) => [String(value), value]);
}

function slider({ low, high, step }) {
  const range = element("input", { type: "range", min: low, max: high, ariaLabel: "Rating" });
  range.step = step ?? (high - low) / 100;
  range.value = (low + high) / 2;
  const send = element("button", { onclick: () => reply(Math.min(Math.max(range.valueAsNumber, low), high)) });
  range.oninput = () => (send.textContent = `Rate ${+range.valueAsNumber.toPrecision(3)}`);
  range.onkeydown = (event) => event.key === "Enter" && send.click();
  range.oninput();
  return [range, send];
}

function setUp(served) {
  settings = served;
  const { low, high } = served.scale;
  const options = choices(served);
  const button = ([label, value]) => element("button", { onclick: () => reply(value) }, label);
  const control = byId("control");
  control.replaceChildren(...(options ? options.map(button) : slider(served.scale)));
  if (options?.length > 6) {
    control.className = "many";
    control.style.setProperty("--across", Math.ceil(options.length / 2));
  }
  byId("source").textContent = `${served.name} · ${served.items.toLocaleString()} items`;
  byId("prompt").textContent = served.implicit ? "Is this one for you?" : `How did you like it, from ${low} to ${high}?`;
  const answerKeys = served.implicit ? "Y or N answers" : options ? "a digit rates" : "Tab to the slider";
  byId("keys").textContent = `Keys: ${answerKeys}, S skips, B goes back`;
}

document.addEventListener("keydown", (event) => {
  if (!settings || event.repeat || event.ctrlKey || event.metaKey || event.altKey) return;
  const key = event.key.toLowerCase();
  const named = ([label]) => key === (settings.implicit ? label[0].toLowerCase() : label);
  const choice = choices(settings)?.find(named);
  if (choice) reply(choice[1]);
  else if (key === "s") reply(null);
  else if (key === "b") back();
});
byId("skip").onclick = () => reply(null);
byId("back").onclick = back;
byId("restart").onclick = () => moveTo([]);
moveTo([]);
