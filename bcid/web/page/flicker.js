// Paints the lights. Light follows a sinusoid of each video frame's timestamp, not of a count.

import { byId, fillList } from "./dom.js";
import { PLACES } from "./targets.js";

export const DARK = { frequencies_hz: [0, 0, 0, 0], cue: null, brightness: 0 };

// With equal phases, evenly spaced lights would all peak together again and again, as one large
// flash. Quadratic phases (Schroeder 1970) from the fifth light on keep their sum steadier.
const phaseOf = (index) => Math.PI * index * Math.max(index - 3, 0) / PLACES.length;

// One for every place, so that a new layout never replaces a canvas. Unused ones are hidden.
export const squares = [];
fillList(byId("board"), "light", PLACES, (element, place, index) => {
  const pen = element.querySelector("canvas").getContext("2d", { alpha: false });
  squares.push({ place, element, pen, phaseRad: phaseOf(index), level: 0 });
});
let painted = DARK;

// A pixel's value is not proportional to its light (IEC 61966-2-1).
function srgb(light) {
  return Math.round(255 * (light <= 0.0031308 ? 12.92 * light : 1.055 * light ** (1 / 2.4) - 0.055));
}

export function paint(display, timeMs = 0) {
  squares.forEach((square, index) => {
    const hz = display.frequencies_hz[index];
    const wave = (1 + Math.sin(2 * Math.PI * hz * timeMs / 1000 + square.phaseRad)) / 2;
    const level = hz ? srgb(display.brightness * wave) : 0;
    if (level !== square.level) {
      square.level = level;
      square.pen.fillStyle = `rgb(${level} ${level} ${level})`;
      square.pen.fillRect(0, 0, 1, 1);
    }
    if (display.cue !== painted.cue) square.element.dataset.cue = square.place === display.cue;
  });
  painted = display;
}

export const lastPainted = () => ({ frequencies_hz: painted.frequencies_hz, cue: painted.cue });
