// Paints the targets. Light follows a sinusoid of each video frame's timestamp, not of a count.

const COMMANDS = ["left", "right", "forward", "stop"];
export const DARK = { frequencies_hz: [0, 0, 0, 0], cue: null, brightness: 0 };

export const targets = COMMANDS.map((name) => {
  const element = document.querySelector(`[data-target="${name}"]`);
  const pen = element.querySelector("canvas").getContext("2d", { alpha: false });
  return { name, element, pen, level: 0 };
});
let painted = DARK;

// A pixel's value is not proportional to its light (IEC 61966-2-1).
function srgb(light) {
  return Math.round(255 * (light <= 0.0031308 ? 12.92 * light : 1.055 * light ** (1 / 2.4) - 0.055));
}

export function paint(display, timeMs = 0) {
  targets.forEach((target, index) => {
    const hz = display.frequencies_hz[index];
    const wave = (1 + Math.sin(2 * Math.PI * hz * timeMs / 1000)) / 2;
    const level = hz ? srgb(display.brightness * wave) : 0;
    if (level !== target.level) {
      target.level = level;
      target.pen.fillStyle = `rgb(${level} ${level} ${level})`;
      target.pen.fillRect(0, 0, 1, 1);
    }
    if (display.cue !== painted.cue) target.element.dataset.cue = target.name === display.cue;
  });
  painted = display;
}

export const lastPainted = () => ({ frequencies_hz: painted.frequencies_hz, cue: painted.cue });
