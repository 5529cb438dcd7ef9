// Paints the lights. Light follows a sinusoid of each video frame's timestamp, not of a count.
// The daemon's schedule gives each sinusoid's phase, so that the daemon knows it too.

import { byId, fillList } from "./dom.js";
import { PLACES } from "./targets.js";

const UNLIT = [0, 0, 0, 0];
export const DARK = {
  frequencies_hz: UNLIT,
  schedule: [{ at_s: 0, cycles: UNLIT, frequencies_hz: UNLIT }],
  cue: null,
  brightness: 0,
};

// With equal phases, evenly spaced lights would all peak together again and again, as one large
// flash. Quadratic phases (Schroeder 1970) from the fifth light on keep their sum steadier.
const phaseOf = (index) => Math.PI * index * Math.max(index - 3, 0) / PLACES.length;

// One for every place, so that a new layout never replaces a canvas. Unused ones are hidden.
export const squares = [];
fillList(byId("board"), "light", PLACES, (element, place, index) => {
  const pen = element.querySelector("canvas").getContext("2d", { alpha: false });
  squares.push({ place, element, pen, phaseRad: phaseOf(index), level: 0 });
});
let painted = { frequencies_hz: UNLIT, cue: null };

// A pixel's value is not proportional to its light (IEC 61966-2-1).
function srgb(light) {
  return Math.round(255 * (light <= 0.0031308 ? 12.92 * light : 1.055 * light ** (1 / 2.4) - 0.055));
}

export function paint(display, timeMs = 0) {
  const timeS = timeMs / 1000;
  const stretch = display.schedule.findLast(({ at_s }) => at_s <= timeS) ?? display.schedule[0];
  squares.forEach((square, index) => {
    const hz = stretch.frequencies_hz[index];
    const cycles = stretch.cycles[index] + hz * (timeS - stretch.at_s);
    const wave = (1 + Math.sin(2 * Math.PI * cycles + square.phaseRad)) / 2;
    const level = hz ? srgb(display.brightness * wave) : 0;
    if (level !== square.level) {
      square.level = level;
      square.pen.fillStyle = `rgb(${level} ${level} ${level})`;
      square.pen.fillRect(0, 0, 1, 1);
    }
    if (display.cue !== painted.cue) square.element.dataset.cue = square.place === display.cue;
  });
  painted = { frequencies_hz: stretch.frequencies_hz, cue: display.cue };
}

export const lastPainted = () => painted;
