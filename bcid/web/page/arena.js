// The virtual robot and its trail, from above. The floor has no edge, so the view follows it.

import { byId, setText, startDrawing } from "./dom.js";

const VIEW_M = 2;
const TILE_M = 0.25;
const CRUMB_M = 0.015;
const MOST_CRUMBS = 1500;
const CRUMBS_PER_STROKE = 25;
const EASE_S = 0.15;
const trail = [];
const camera = { x_m: 0, y_m: 0 };
let pose = null;
let drawn = null;
let motion = null;
let drivenM = 0;

export function showArena({ simulation, robot, mode }) {
  pose = simulation.pose;
  motion = robot.motion;
  byId("simulation").hidden = mode.name === "scan" || !(pose || simulation.steerable);
  byId("floor").hidden = !pose;
  if (!pose) return;
  const last = trail.at(-1) ?? pose;
  const stepM = Math.hypot(pose.x_m - last.x_m, pose.y_m - last.y_m);
  if (!trail.length || stepM > CRUMB_M) {
    trail.push(pose);
    drivenM += stepM;
    if (trail.length > MOST_CRUMBS) trail.shift();
  }
  setText(byId("journey"), `${drivenM.toFixed(1)} m driven`);
}

function follow(elapsedS, reachM) {
  const share = elapsedS && drawn ? 1 - Math.exp(-elapsedS / EASE_S) : 1;
  drawn ??= { ...pose };
  for (const key in pose) drawn[key] += (pose[key] - drawn[key]) * share;
  for (const key in camera) {
    const offM = Math.max(-reachM[key], Math.min(camera[key] - drawn[key], reachM[key]));
    camera[key] = drawn[key] + offM;
  }
}

function drawRobot({ pen, colour, line }) {
  const block = (name, ...shape) => {
    pen.fillStyle = colour(name);
    pen.beginPath();
    pen.roundRect(...shape);
    pen.fill();
  };
  pen.globalAlpha = 0.14;
  block(motion ?? "soft", -29, -29, 58, 58, 29);
  pen.globalAlpha = 1;
  block("soft", -18, -6, 6, 18, 2.5);
  block("soft", 12, -6, 6, 18, 2.5);
  block("ink", -11, -17, 22, 32, [10, 10, 4, 4]);
  line([[-5, -4], [0, -10], [5, -4]], "card", 2.5);
}

// With no `elapsedS`, it jumps to the newest pose.
export function drawArena(elapsedS) {
  if (!pose) return;
  const drawing = startDrawing(byId("arena"));
  const { pen, width, height, line, label } = drawing;
  if (!width || !height) return;
  const scale = Math.min(width, height) / VIEW_M;
  follow(elapsedS, { x_m: (height / 2 - 48) / scale, y_m: (width / 2 - 48) / scale });
  // The robot starts out facing up the screen.
  const place = ({ x_m: x, y_m: y }) =>
    [width / 2 - (y - camera.y_m) * scale, height / 2 - (x - camera.x_m) * scale];
  const tilePx = TILE_M * scale;
  const [startX, startY] = place({ x_m: 0, y_m: 0 });
  pen.globalAlpha = 0.7;
  for (let x = startX % tilePx; x < width; x += tilePx) line([[x, 0], [x, height]], "line");
  for (let y = startY % tilePx; y < height; y += tilePx) line([[0, y], [width, y]], "line");
  pen.globalAlpha = 1;
  line([[12, height - 12], [12 + 2 * tilePx, height - 12]], "soft", 1.5);
  label(`${2 * TILE_M} m`, 12 + tilePx, height - 22);
  pen.beginPath();
  pen.arc(startX, startY, 4, 0, 2 * Math.PI);
  pen.stroke();
  const path = [...trail.slice(0, -2), drawn].map(place);
  pen.lineCap = "butt";
  for (let end = path.length - 1; end > 0; end -= CRUMBS_PER_STROKE) {
    pen.globalAlpha = 0.9 * (1 - (path.length - end) / MOST_CRUMBS) ** 2;
    line(path.slice(Math.max(end - CRUMBS_PER_STROKE, 0), end + 1), "accent", 2.5);
  }
  pen.lineCap = "round";
  pen.translate(...place(drawn));
  pen.rotate(-drawn.heading_rad);
  drawRobot(drawing);
}
