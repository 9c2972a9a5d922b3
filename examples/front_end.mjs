// A sign-up for your own front end. It needs only `fetch`, so it runs in a browser and in Node 18+.
//
//     coldstart serve films.coldstart --allow-origin http://localhost:5173
//
//     const signUp = new SignUp("http://127.0.0.1:8000", yourIdForTheVisitor);
//     while (await signUp.next()) { ...show signUp.screen, and call search and tap... }
//     const { recommendations } = await signUp.picks();
//
// In React, keep the SignUp in a ref, and copy its `screen` and `tapped` into state after a call.
// It handles the screens of the default flow: a search, and grids.

export class SignUp {
  // The server keeps no state, so each request carries all the replies. Store them for later.
  replies = { screens: 0, favourites: [], liked: [], passed: [] };
  screen = null; // { kind, size, items }. An item has a key, a title and perhaps a cover.
  tapped = new Set(); // the keys of the items chosen on this screen
  arm = null; // in a live test, the one that this sign-up began in. Store it with the replies.

  // A live test records only those who have a `visitor`. Give an id that your own figures know.
  constructor(address, visitor = Math.random().toString(36).slice(2)) {
    this.address = address.replace(/\/$/, "");
    this.visitor = visitor;
  }

  // Finish the open screen, and load the next one; null when the sign-up is over.
  // If some tiles were never scrolled into view, pass the keys of those that were.
  async next(keysInView = this.#shown()) {
    const replies = structuredClone(this.replies);
    if (this.screen) {
      replies[this.screen.kind === "search" ? "favourites" : "liked"].push(...this.tapped);
      replies.passed.push(...keysInView.filter((key) => !this.tapped.has(key)));
      replies.screens += 1;
    }
    // Nothing changes until the server has answered, so a call that fails can be made again.
    const { screen, arm = null } = await this.#request("/screen", replies);
    Object.assign(this, { screen, arm, replies, tapped: new Set() });
    return this.screen;
  }

  // The items to list under a search box.
  async search(text) {
    return (await this.#request(`/search?${new URLSearchParams({ q: text, n: 6 })}`)).items;
  }

  // Choose an item, or undo that. On a grid, three similar tiles appear after it.
  async tap(item) {
    if (this.tapped.delete(item.key)) return;
    this.tapped.add(item.key);
    const screen = this.screen;
    if (screen.kind !== "grid" || screen.items.length >= 30) return;
    const liked = [...this.replies.liked, ...this.tapped];
    const body = { ...this.replies, liked, shown: this.#shown(), after: item.key };
    const { items } = await this.#request("/more?n=3", body);
    const keys = screen.items.map(({ key }) => key); // another tap may have added some meanwhile
    screen.items.splice(keys.indexOf(item.key) + 1, 0, ...items.filter(({ key }) => !keys.includes(key)));
  }

  // The `recommendations`, each with a title and a reason, and the user's `vector`.
  picks(n = 10) {
    return this.#request(`/recommend?n=${n}`, this.replies);
  }

  #shown() {
    return this.screen?.items.map(({ key }) => key) ?? [];
  }

  async #request(route, body) {
    const post = { method: "POST", headers: { "Content-Type": "application/json" } };
    // With `began_in`, a change of the test's shares does not move the visitor to another arm.
    const json = JSON.stringify({ ...body, visitor: this.visitor, began_in: this.arm });
    const response = await fetch(this.address + route, body && { ...post, body: json });
    if (!response.ok) throw new Error(`${route}: ${response.status} ${await response.text()}`);
    return response.json();
  }
}
