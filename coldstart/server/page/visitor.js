// Who the visitor is: as the page's address says, or else a random id that lasts as long as the tab.

const address = new URLSearchParams(location.search);

function idForTheTab() {
  const fresh = [...crypto.getRandomValues(new Uint8Array(12))].map((byte) => byte.toString(16).padStart(2, "0")).join("");
  try {
    return (sessionStorage["coldstart visitor"] ??= fresh);
  } catch {
    return fresh;
  }
}

export const state = address.get("state") ?? "";
export const namedVisitor = address.get("visitor");
export const visitor = namedVisitor || idForTheTab();
export const namedArm = address.get("arm");
export const namedCategories = address.getAll("only_categories");

// The arm that this sign-up began in. The server keeps nothing, so only the page can hold a visitor
// to it when the shares change.
const armKey = JSON.stringify(["coldstart arm", location.pathname, state, visitor]);

export function armBegunIn() {
  try {
    return sessionStorage.getItem(armKey);
  } catch {
    return null;
  }
}

export function beginIn(arm) {
  try {
    sessionStorage.setItem(armKey, arm);
  } catch {}
}
