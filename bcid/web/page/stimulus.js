// The screen as a frame. It flickers only after a click, in view, on time, and under a lease that
// the daemon keeps renewing. Each report says what the newest video frame really held.

import { byId } from "./dom.js";
import { DARK, lastPainted, paint } from "./flicker.js";
import { ask, pause, resume, tell } from "./link.js";
import { LONGEST_GAP_MS, Refresh } from "./refresh.js";
import { drawView, showGate, showLoss, showTiming, showView } from "./stimulus_view.js";

const REPORT_MS = 70;
const IDLE_REPORT_MS = 300;
const GIVE_UP_MS = 5000; // flicker must not come back by surprise
const page = crypto.getRandomValues(new Uint32Array(4)).join("-");
const REASONS = {
  hidden: "The flicker stopped, because this page was hidden.",
  monitor: "The flicker stopped, because the monitor or its refresh rate changed. " +
    "Low power mode can do that.",
};
const MAY_SLEEP = "This page cannot keep the screen awake, so turn auto-lock off.";
let halt = "waiting"; // why the page needs a click; null once it has had one
let refresh = new Refresh();
let monitor = "";
let order = DARK;
let leaseEndMs = 0;
let lastExchange = {}; // its times, from which the daemon maps this page's clock onto its own
let answeredMs = 0;
let paintedMs = 0;
let hasLapsed = false;
let isPaused = false;
let wakeLock = null; // a promise of the lock, or of nothing
let maySleep = !navigator.wakeLock; // a tablet on plain HTTP has none
let wake = () => {};

// Sorted, so that turning a tablet changes nothing.
const monitorNow = () => [screen.width, screen.height].sort().join();

function state() {
  if (halt) return halt;
  return hasLapsed ? "lapsed" : refresh.state;
}

function report() {
  const timing = { refresh_hz: refresh.hz, frames: refresh.frames, late_frames: refresh.lateFrames };
  return { page, state: state(), ...lastExchange, ...lastPainted(), ...timing };
}

function darken() {
  order = DARK;
  paint(DARK);
}

// A subject touches nothing, so the screen would go to sleep.
function keepAwake() {
  const asked = (wakeLock = navigator.wakeLock?.request("screen").catch(() => null));
  asked?.then((lock) => {
    maySleep = !lock;
    // The system may take it back.
    lock?.addEventListener("release", () => wakeLock === asked && !document.hidden && keepAwake());
  });
}

function offerStart(reason) {
  showGate(maySleep ? `${reason} ${MAY_SLEEP}`.trim() : reason);
}

function end(why, reason = REASONS[why] ?? "") {
  darken();
  halt = why;
  wakeLock?.then((lock) => lock?.release());
  wakeLock = null;
  offerStart(reason);
  tell("screen", report()); // at once, as a hidden or closing page may get no further turn
}

function stop() {
  isPaused = true; // the next Start may come before the daemon says so
  end("waiting");
  if (document.fullscreenElement) document.exitFullscreen();
  pause(); // if that fails, the dark page stops the robot all the same
}

function start(event, fullScreen) {
  if (!event.isTrusted) return;
  [halt, hasLapsed, refresh, monitor] = [null, false, new Refresh(), monitorNow()];
  answeredMs = paintedMs = performance.now();
  showGate(null);
  wake();
  keepAwake(); // first, as Safari grants it only on a click, which full screen uses up
  if (fullScreen) document.documentElement.requestFullscreen().catch(() => {});
  if (isPaused) resume(stop).catch(() => {});
}

// From each video frame and from a timer, since either can cease without the other.
function guard(nowMs) {
  if (halt) return;
  if (document.hidden) return end("hidden");
  if (refresh.hasChanged || monitorNow() !== monitor) return end("monitor");
  if (nowMs - answeredMs > GIVE_UP_MS) return end("waiting", "bcid stopped answering.");
  if (nowMs >= leaseEndMs && order.frequencies_hz.some(Boolean)) hasLapsed = true;
  if (nowMs >= leaseEndMs || state() !== "ready") darken();
}

function onVideoFrame(timeMs) {
  requestAnimationFrame(onVideoFrame);
  paintedMs = performance.now();
  if (!halt) refresh.add(timeMs);
  guard(paintedMs);
  const before = JSON.stringify(lastPainted());
  paint(order, timeMs);
  if (JSON.stringify(lastPainted()) !== before) wake();
  drawView(timeMs);
}

async function exchange() {
  const sentMs = performance.now();
  if (!halt && sentMs - paintedMs > LONGEST_GAP_MS) refresh.stall();
  guard(sentMs);
  const sent = report();
  const askedMs = performance.now();
  const answer = await ask("screen", sent);
  if (sent.state === "lapsed") hasLapsed = false;
  answeredMs = performance.now();
  lastExchange = { stamp_s: answer.order.stamp_s, asked_s: askedMs / 1000, answered_s: answeredMs / 1000 };
  isPaused = answer.state === "paused";
  if (answer.order.taken && !halt) end("waiting");
  showView(answer); // first, so that no order is painted on a light that is out of view
  // The lease counts from the request, so a slow answer cannot lengthen it.
  if (sent.state === "ready" && state() === "ready") {
    [order, leaseEndMs] = [answer.order, sentMs + 1000 * answer.order.lease_s];
  }
  showTiming(refresh);
}

async function keepReporting() {
  for (;;) {
    try {
      await exchange();
    } catch (error) {
      if (error.status && !halt) end("waiting");
      showLoss(error);
      if (error.status === 401) return; // this token will never work again
    }
    await new Promise((resolve) => setTimeout((wake = resolve), halt ? IDLE_REPORT_MS : REPORT_MS));
  }
}

function onKey(event) {
  if (event.code !== "Space" && event.key !== " " && event.key !== "Escape") return;
  event.preventDefault(); // on the way down and up, or Space would press the focused button
  if (event.type === "keydown" && !event.repeat) stop();
}

addEventListener("keydown", onKey, true);
addEventListener("keyup", onKey, true);
// On the way down as well, as a hurried finger that slides makes no click.
for (const kind of ["pointerdown", "click"]) byId("stop").addEventListener(kind, stop);
// In full screen the browser keeps Escape to itself.
document.addEventListener("fullscreenchange", () => !document.fullscreenElement && !halt && stop());
document.addEventListener("visibilitychange", () => guard(performance.now()));
addEventListener("pagehide", () => end("closed"));
byId("start").addEventListener("click", (event) => start(event, false));
byId("start-full").addEventListener("click", (event) => start(event, true));
byId("restart").addEventListener("click", () => ask("course", {}).catch(() => {}));
byId("start-full").hidden = !document.fullscreenEnabled; // as on an iPhone
offerStart("");
requestAnimationFrame(onVideoFrame);
keepReporting();
