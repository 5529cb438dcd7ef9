// Scrolling EEG, with each channel's quality.

import { byId, fillList, setAttribute, setIcon, setText, startDrawing } from "./dom.js";

const SHOWN_S = 4;
const LAG_S = 0.3; // the view trails the newest sample, so that it can glide between answers
const AXIS_PX = 20;
const RMS_PER_ROW = 9;
const COUNTS_PER_RMS = 20;
const MARKS = { good: "good", noisy: "warn", mains: "warn", unknown: "wait" };
const markOf = ({ quality }) => MARKS[quality] ?? "bad";
let shown = null;
let countUv = 0; // 0 where the source's unit is unknown
let edgeS = -Infinity;

function showChannel(row, channel) {
  row.dataset.mark = markOf(channel);
  row.title = channel.name;
  setIcon(row, markOf(channel));
  setText(row.querySelector("b"), channel.name);
  setText(row.querySelector("span"), channel.quality);
}

export function showEeg(signal, isFlowing, unitV) {
  countUv = signal && unitV ? signal.unit * unitV * 1e6 : 0;
  const channels = (signal?.channels ?? []).map((channel) =>
    isFlowing ? channel : { ...channel, quality: "unknown" });
  shown = signal && { ...signal, channels: channels.filter((channel) => channel.trace) };
  const good = channels.filter((channel) => channel.quality === "good").length;
  setText(byId("eeg-summary"), isFlowing ? `${good} of ${channels.length} good` : "No fresh EEG");
  fillList(byId("channels"), "channel", shown?.channels ?? [], showChannel);
  fillList(byId("more-channels"), "channel", channels.filter((c) => !c.trace), showChannel);
}

function glide(elapsedS) {
  const behindS = shown.t - LAG_S - edgeS;
  if (Math.abs(behindS) > 1) edgeS = shown.t - LAG_S;
  else edgeS = Math.min(edgeS + elapsedS * (1 + behindS), shown.t);
}

// A bar of 1, 2 or 5 times a power of ten, as tall as fits.
function drawScale({ pen, colour, line, label }, bottom, mostPx, uvPx) {
  const power = 10 ** Math.floor(Math.log10(mostPx / uvPx));
  const microvolts = power * ([5, 2].find((step) => step * power * uvPx <= mostPx) ?? 1);
  const text = `${Number(microvolts.toPrecision(1))} µV`;
  const top = bottom - microvolts * uvPx;
  const middle = (top + bottom) / 2;
  Object.assign(pen, { globalAlpha: 0.85, fillStyle: colour("card") });
  pen.fillRect(1, Math.min(top, middle - 8), pen.measureText(text).width + 16, Math.max(bottom - top, 16));
  pen.globalAlpha = 1;
  line([[6, top], [6, bottom]], "ink", 2);
  label(text, 12, middle, "left", "ink");
  setAttribute(byId("traces"), "aria-description", `The scale's bar is ${text}`);
}

// With no `elapsedS`, it jumps to the newest sample.
export function drawEeg(elapsedS) {
  const drawing = startDrawing(byId("traces"));
  const { pen, width, height, line, label } = drawing;
  const bottom = height - AXIS_PX;
  for (let second = 0; second <= SHOWN_S; second += 1) {
    const x = Math.round((width - 1) * (1 - second / SHOWN_S)) + 0.5;
    const align = second === 0 ? "right" : second === SHOWN_S ? "left" : "center";
    line([[x, 0], [x, bottom]], "line");
    label(second ? `−${second} s` : "now", x, height - 7, align);
  }
  if (!shown) return;
  if (elapsedS) glide(elapsedS);
  else edgeS = shown.t;
  const rowPx = bottom / shown.channels.length;
  const countPx = Math.min(rowPx, 90) / RMS_PER_ROW / COUNTS_PER_RMS;
  shown.channels.forEach((channel, row) => {
    const { trace } = channel;
    const points = trace.map((count, index) => {
      const t = shown.t - (trace.length - 1 - index) / shown.rate_hz;
      const rise = Math.max(-rowPx / 2, Math.min(count * countPx, rowPx / 2));
      return [width * (1 - (edgeS - t) / SHOWN_S), (row + 0.5) * rowPx - rise];
    });
    const mark = markOf(channel);
    pen.globalAlpha = mark === "wait" ? 0.3 : 1;
    line(points, mark === "warn" || mark === "bad" ? mark : "trace", 1.1);
  });
  if (countUv) drawScale(drawing, bottom - 4, Math.min(rowPx, 90) * 0.8, countPx / countUv);
}
