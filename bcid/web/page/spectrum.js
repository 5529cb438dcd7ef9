// The spectrum, with each target and its harmonics marked.

import { byId, startDrawing } from "./dom.js";
import { MOST_SIDES } from "./targets.js";

const LOWEST_HZ = 2;
const [FLOOR_DB, TOP_DB] = [-10, 22];
const MARGIN = { left: 36, top: 34, bottom: 20 };
const [UPPER_PX, LOWER_PX] = [8, 23]; // the two rows of labels above the plot
const GLYPHS = { left: "←", right: "→", forward: "↑", back: "↓", stop: "■" };
let smoothDb = [];

function markLines({ pen, line, label }, x, bottom, topHz, status, targets) {
  // A scan has no targets, only the frequency that it is trying.
  const { name: mode, frequency_hz: triedHz } = status.mode;
  const tried = triedHz ? [{ hz: triedHz, colour: "accent", mark: "" }] : [];
  const lights = mode === "scan" ? tried : targets.toSorted((a, b) => a.hz - b.hz);
  const isCrowded = lights.length > MOST_SIDES;
  if (isCrowded) pen.font = pen.font.replace(/\d+px/, "10px");
  const taken = [];
  const labelIfRoom = (text, at, y, colourName) => {
    const half = pen.measureText(text).width / 2 + (isCrowded ? 1.2 : 0.5);
    if (taken.some(([from, to, row]) => row === y && at + half > from && at - half < to)) return false;
    taken.push([at - half, at + half, y]);
    label(text, at, y, "center", colourName);
    return true;
  };
  for (const harmonic of [1, 2, 3]) {
    for (const { name, hz, colour, mark = GLYPHS[name] } of lights.filter(({ hz }) => hz * harmonic < topHz)) {
      const at = Math.round(x(hz * harmonic)) + 0.5;
      const isTarget = harmonic === 1;
      pen.save();
      pen.setLineDash(isTarget ? [] : [2, 4]);
      Object.assign(pen, { lineCap: "butt", globalAlpha: isTarget || isCrowded ? 0.28 : 0.8 });
      line([[at, MARGIN.top], [at, bottom]], colour, isTarget ? (isCrowded ? 4 : 7) : 1);
      pen.restore();
      if (!isCrowded) {
        labelIfRoom(mark, at, UPPER_PX, colour);
        labelIfRoom(isTarget ? `${Number(hz.toFixed(2))}` : `×${harmonic}`, at, LOWER_PX, colour);
      } else if (isTarget && !labelIfRoom(mark, at, LOWER_PX, colour)) {
        labelIfRoom(mark, at, UPPER_PX, colour);
      }
    }
  }
  if (status.mains_hz + 2 < topHz) labelIfRoom("mains", x(status.mains_hz), LOWER_PX, "soft");
}

export function showSpectrum(status, targets, isFlowing) {
  const drawing = startDrawing(byId("powers"));
  const { pen, width, height, colour, line, label } = drawing;
  const spectrum = isFlowing && status.signal.spectrum;
  if (!spectrum) {
    smoothDb = [];
    return label("Waiting for usable EEG", width / 2, height / 2);
  }
  const { power_db: powerDb, step_hz: stepHz } = spectrum;
  smoothDb = powerDb.map((db, bin) => (db + (smoothDb[bin] ?? db)) / 2);
  const topHz = (powerDb.length - 1) * stepHz;
  const bottom = height - MARGIN.bottom;
  const x = (hz) => MARGIN.left + (width - MARGIN.left) * (hz - LOWEST_HZ) / (topHz - LOWEST_HZ);
  const y = (db) => {
    const share = Math.max(0, Math.min((db - FLOOR_DB) / (TOP_DB - FLOOR_DB), 1));
    return bottom - share * (bottom - MARGIN.top);
  };
  for (let db = FLOOR_DB; db < TOP_DB; db += 10) {
    const at = Math.round(y(db)) + 0.5;
    line([[MARGIN.left, at], [width, at]], "line");
    if (db > FLOOR_DB) label(`${db} dB`, MARGIN.left - 4, at, "right");
  }
  const tickHz = topHz > 70 ? 20 : 10;
  for (let hz = tickHz; x(hz) < width - 16; hz += tickHz) label(`${hz} Hz`, x(hz), height - 7);
  markLines(drawing, x, bottom, topHz, status, targets);
  const points = smoothDb.map((db, bin) => [x(bin * stepHz), y(db)]);
  line(points.slice(Math.round(LOWEST_HZ / stepHz)), "trace", 1.5);
  pen.lineTo(width, bottom);
  pen.lineTo(MARGIN.left, bottom);
  Object.assign(pen, { fillStyle: colour("trace"), globalAlpha: 0.09 });
  pen.fill();
}
