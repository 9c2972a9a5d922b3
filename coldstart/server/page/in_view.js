// Which tiles the user has had in view: on the screen, and not behind the footer.

const SEEN_SHARE = 0.5; // of a tile, which must have been in view for it to count as passed over

/** Gives a function that watches one more tile. `onSeen` is told the tiles that come into view. */
export function watchInView(onSeen) {
  // It takes two observers. With no root, one knows how much of a frame is on the screen, but
  // ignores its margin if another site framed us. With a root, one keeps its margin, but knows only the frame.
  const aboveFooter = { root: document, rootMargin: `0px 0px -${document.querySelector("footer").offsetHeight}px` };
  const observers = [{}, aboveFooter].map((view) => new IntersectionObserver(update, { ...view, threshold: SEEN_SHARE }));
  const inView = observers.map(() => new Set());

  function update(entries, caller) {
    observers.forEach((observer, at) => {
      // The other's news of the same moment is still in its queue.
      for (const { target, intersectionRatio } of observer === caller ? entries : observer.takeRecords()) {
        inView[at][intersectionRatio >= SEEN_SHARE ? "add" : "delete"](target);
      }
    });
    onSeen([...inView[0]].filter((tile) => inView[1].has(tile)));
  }

  return (tile) => observers.forEach((observer) => observer.observe(tile));
}
