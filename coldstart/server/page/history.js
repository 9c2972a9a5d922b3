// The browser's Back and Forward buttons. There is at least one entry in its history for each step
// taken, and only their direction counts, so the page's own Back need not touch the history.

let depth = history.state?.depth ?? 0;

/** `onMove` is told how many entries the user went forward, or below 0 back. */
export function followHistory(onMove) {
  addEventListener("popstate", ({ state }) => {
    const before = depth;
    depth = state?.depth ?? 0;
    onMove(depth - before);
  });
}

export function addEntriesUpTo(stepsTaken) {
  try {
    for (; depth < stepsTaken; depth++) history.pushState({ depth: depth + 1 }, "");
  } catch {} // Safari refuses too many in a short time
}

/** Back to wherever the user came from. */
export const leave = () => history.go(-depth - 1);
