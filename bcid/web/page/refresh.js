// Measures the screen's refresh rate and its late video frames, from their timestamps.

export const LONGEST_GAP_MS = 250;
const MEASURE_MS = 1500;
const RECENT_MS = 600; // short, as a change must stop the robot within 1 s
const MOST_LATE = 0.3;
const OTHER_RATE = 0.08;
const CALM_MS = 1500;

const sum = (values) => values.reduce((total, value) => total + value, 0);

// The mean of the gaps near the median, since browsers round their clocks, some to 1 ms.
function usualGap(gapsMs) {
  const median = gapsMs.toSorted((a, b) => a - b)[gapsMs.length >> 1];
  const near = gapsMs.filter((gap) => Math.abs(gap - median) <= Math.max(0.3 * median, 1));
  return { periodMs: sum(near) / near.length, share: sum(near) / sum(gapsMs) };
}

export class Refresh {
  periodMs = 0; // until it is measured
  frames = 0;
  lateFrames = 0;
  hasChanged = false;
  #gapsMs = [];
  #spanMs = 0;
  #lastMs = null;
  #stutteredMs = -Infinity;
  #slowSinceMs = null;

  get hz() {
    return this.periodMs && 1000 / this.periodMs;
  }

  get state() {
    if (this.#lastMs - this.#stutteredMs < CALM_MS) return "stutter";
    return this.periodMs ? "ready" : "measuring";
  }

  // No video frame has come for too long.
  stall() {
    this.#stutteredMs = this.#lastMs ?? -Infinity;
  }

  add(timeMs) {
    const gapMs = timeMs - (this.#lastMs ?? timeMs);
    this.#lastMs = timeMs;
    if (gapMs <= 0) return;
    this.#gapsMs.push(gapMs);
    this.#spanMs += gapMs;
    const keptMs = this.periodMs ? RECENT_MS : MEASURE_MS;
    while (this.#spanMs - this.#gapsMs[0] >= keptMs) this.#spanMs -= this.#gapsMs.shift();
    if (this.periodMs) this.#watch(gapMs);
    else if (this.#spanMs >= MEASURE_MS) this.#measure();
  }

  #measure() {
    const { periodMs, share } = usualGap(this.#gapsMs);
    if (share >= 1 - MOST_LATE) this.periodMs = periodMs;
    else this.stall();
  }

  #watch(gapMs) {
    const missed = (gap) => Math.max(Math.round(gap / this.periodMs) - 1, 0);
    this.frames += 1 + missed(gapMs);
    this.lateFrames += missed(gapMs);
    const lateShare = sum(this.#gapsMs.map(missed)) * this.periodMs / this.#spanMs;
    if (gapMs > LONGEST_GAP_MS || lateShare > MOST_LATE) this.stall();
    const { periodMs, share } = usualGap(this.#gapsMs);
    const ratio = periodMs / this.periodMs;
    const isOther = this.#gapsMs.length > 5 && share > 0.6 && Math.abs(ratio - 1) > OTHER_RATE;
    // A busy computer also drops every other video frame. That is stutter, unless it lasts.
    const mayBeLoad = ratio > 1.5 && Math.abs(ratio - Math.round(ratio)) < OTHER_RATE;
    this.#slowSinceMs = isOther ? this.#slowSinceMs ?? this.#lastMs : null;
    if (isOther && (!mayBeLoad || this.#lastMs - this.#slowSinceMs > 2 * CALM_MS)) {
      this.hasChanged = true;
    }
  }
}
