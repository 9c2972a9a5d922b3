// Covers, in the shape that the catalogue's own pictures have.

import { element, settings, titleParts } from "./elements.js";

const SHAPES = { tall: 2 / 3, square: 1, wide: 16 / 9 }; // width over height
const SMALLEST_PIXELS = 8; // some image hosts send a dot for a picture that they lack
const LONGEST_WAIT_MS = 700;
const ENOUGH_PICTURES = 5;

const measured = [];
let shape = SHAPES.tall;

/** An image that calls `onLoad` with its shape, or else removes itself. */
function picture(src, onLoad, onFailure = () => {}) {
  const image = element("img", { referrerPolicy: "no-referrer", src, alt: "" });
  image.onerror = () => (image.remove(), onFailure());
  image.onload = () => {
    if (image.naturalWidth < SMALLEST_PIXELS) return image.onerror();
    const own = image.naturalWidth / image.naturalHeight;
    if (measured.length < ENOUGH_PICTURES) measured.push(own);
    onLoad(own);
  };
  return image;
}

export function measureSamples() {
  const samples = settings.layout.cover_shape === "auto" ? settings.sampleCovers : [];
  const loads = samples.map((address) => new Promise((done) => picture(address, done, done)));
  return Promise.race([Promise.all(loads), new Promise((done) => setTimeout(done, LONGEST_WAIT_MS))]);
}

/** Call it only between screens, as it moves every tile. */
export function applyShape() {
  const middle = [...measured].sort((a, b) => a - b)[measured.length >> 1] ?? SHAPES.tall;
  shape = SHAPES[settings.layout.cover_shape] ?? Math.min(Math.max(middle, 0.6), 2.2);
  document.documentElement.style.setProperty("--shape", shape);
  document.documentElement.classList.toggle("wide", shape > 1.4);
}

/** The picture, over a lettered poster that stands in while it loads, or if it never does. */
export function cover({ title, cover: address }) {
  const poster = element("span", { className: "cover", ariaHidden: "true", dir: "auto" });
  const hash = [...title].reduce((sum, letter) => (sum * 31 + letter.codePointAt(0)) % 9973, 7);
  poster.style.setProperty("--hue", hash % 360);
  poster.style.setProperty("--across", `${15 + (hash % 70)}%`);
  poster.append(element("span", { className: "lettering" }, titleParts(title)[0]));
  const show = (own) => {
    poster.classList.add("loaded");
    poster.classList.toggle("uncropped", Math.abs(Math.log(own / shape)) > 0.3);
  };
  if (address) poster.append(picture(address, show));
  return poster;
}
