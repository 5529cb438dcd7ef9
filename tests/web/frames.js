// Runs before the page. It reads the targets back after each frame, and with a `hz` it stands in
// for the monitor. Frames that a busy machine holds up then come in a burst, with their own times.
window.monitor = { hz: 0, dropped: 0, aheadMs: 0, speed: 1, isStuck: false, drawn: null };
{
  const browsersOwn = requestAnimationFrame.bind(window);
  const trueNow = performance.now.bind(performance);
  performance.now = () => trueNow() * monitor.speed; // as on another computer
  const reader = new OffscreenCanvas(12, 1).getContext("2d", { willReadFrequently: true });
  let [waiting, nextMs, seed] = [[], null, 1];
  const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;

  const run = (callback, timeMs) => {
    const clockMs = Date.now();
    callback(timeMs);
    if (!monitor.drawn) return;
    monitor.drawn.push([timeMs, clockMs, ...monitor.levels()]);
  };
  monitor.levels = () => {
    const inView = document.querySelectorAll(".target:not([hidden]) canvas");
    inView.forEach((one, x) => reader.drawImage(one, x, 0));
    const greens = reader.getImageData(0, 0, 12, 1).data.filter((_, index) => index % 4 === 1);
    return [...greens].slice(0, inView.length);
  };
  window.requestAnimationFrame = (callback) =>
    monitor.hz ? waiting.push(callback) : browsersOwn((timeMs) => run(callback, timeMs * monitor.speed));
  setInterval(() => {
    if (!monitor.hz) return;
    const nowMs = performance.now() + monitor.aheadMs;
    for (nextMs ??= nowMs; nextMs <= nowMs; nextMs += 1000 / monitor.hz) {
      if (monitor.isStuck || random() < monitor.dropped) continue;
      for (const callback of waiting.splice(0)) run(callback, Math.round(10 * nextMs) / 10);
    }
  }, 12);
}
