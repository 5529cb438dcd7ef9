// The virtual robot and its trail, from above. The view shows the whole course, or on a floor
// with no edge, follows the robot.

import { byId, startDrawing } from "./dom.js";

const VIEW_M = 2;
const MARGIN_PX = 8;
const ROBOT_PX = 20; // its radius, as `drawRobot` draws it
const TILE_M = 0.25;
const TRAIL_STEP_M = 0.015;
const MOST_POINTS = 1500;
const POINTS_PER_STROKE = 25;
const EASE_S = 0.15;
const trail = [];
const camera = { x_m: 0, y_m: 0 };
let pose = null;
let course = null;
let drawn = null;
let motion = null;
let drivenM = 0;

// Returns the metres that it has driven.
export function followRobot({ simulation, robot }) {
  if (simulation.course?.number !== course?.number) [trail.length, drawn, drivenM] = [0, null, 0];
  ({ pose, course } = simulation);
  motion = robot.motion;
  if (!pose) return 0;
  const last = trail.at(-1) ?? pose;
  const stepM = Math.hypot(pose.x_m - last.x_m, pose.y_m - last.y_m);
  if (!trail.length || stepM > TRAIL_STEP_M) {
    trail.push(pose);
    drivenM += stepM;
    if (trail.length > MOST_POINTS) trail.shift();
  }
  return course ? course.run.path_m : drivenM;
}

function ease(elapsedS) {
  const share = elapsedS && drawn ? 1 - Math.exp(-elapsedS / EASE_S) : 1;
  drawn ??= { ...pose };
  for (const key in pose) drawn[key] += (pose[key] - drawn[key]) * share;
}

function follow(reachM) {
  for (const key in camera) {
    const offM = Math.max(-reachM[key], Math.min(camera[key] - drawn[key], reachM[key]));
    camera[key] = drawn[key] + offM;
  }
}

// Centres the camera on the course, and returns the pixels in a metre.
function fitCourse(width, height) {
  const [tallM, wideM] = ["x_m", "y_m"].map((key, axis) => {
    const values = course.outline.map((point) => point[axis]);
    camera[key] = (Math.min(...values) + Math.max(...values)) / 2;
    return Math.max(...values) - Math.min(...values);
  });
  return Math.max(Math.min((width - 2 * MARGIN_PX) / wideM, (height - 2 * MARGIN_PX) / tallM), 1);
}

function drawCourse({ pen, colour, line, label }, place) {
  const onScreen = (points) => points.map(([x, y]) => place({ x_m: x, y_m: y }));
  const walls = onScreen([...course.outline, course.outline[0]]);
  const [[left, bottom], [right, top]] = onScreen(course.goal);
  line(walls, "soft");
  pen.fillStyle = colour("card");
  pen.fill();
  Object.assign(pen, { fillStyle: colour("good"), globalAlpha: 0.25 });
  pen.fillRect(left, top, right - left, bottom - top);
  pen.globalAlpha = 1;
  label("Goal", (left + right) / 2, (top + bottom) / 2, "center", "ink");
  line(walls, "soft", 3);
}

function drawTiles({ pen, width, height, line, label }, [startX, startY], tilePx) {
  pen.globalAlpha = 0.7;
  for (let x = startX % tilePx; x < width; x += tilePx) line([[x, 0], [x, height]], "line");
  for (let y = startY % tilePx; y < height; y += tilePx) line([[0, y], [width, y]], "line");
  pen.globalAlpha = 1;
  line([[12, height - 12], [12 + 2 * tilePx, height - 12]], "soft", 1.5);
  label(`${2 * TILE_M} m`, 12 + tilePx, height - 22);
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
  const { pen, width, height, line } = drawing;
  if (!width || !height) return;
  const scale = course ? fitCourse(width, height) : Math.min(width, height) / VIEW_M;
  ease(elapsedS);
  if (!course) follow({ x_m: (height / 2 - 48) / scale, y_m: (width / 2 - 48) / scale });
  // The robot starts out facing up the screen.
  const place = ({ x_m: x, y_m: y }) =>
    [width / 2 - (y - camera.y_m) * scale, height / 2 - (x - camera.x_m) * scale];
  const start = place({ x_m: 0, y_m: 0 });
  if (course) drawCourse(drawing, place);
  else drawTiles(drawing, start, TILE_M * scale);
  pen.beginPath();
  pen.arc(...start, 4, 0, 2 * Math.PI);
  pen.stroke();
  const path = [...trail.slice(0, -2), drawn].map(place);
  pen.lineCap = "butt";
  for (let end = path.length - 1; end > 0; end -= POINTS_PER_STROKE) {
    pen.globalAlpha = 0.9 * (1 - (path.length - end) / MOST_POINTS) ** 2;
    line(path.slice(Math.max(end - POINTS_PER_STROKE, 0), end + 1), "accent", 2.5);
  }
  pen.lineCap = "round";
  pen.translate(...place(drawn));
  pen.rotate(-drawn.heading_rad);
  const size = course ? course.robot_radius_m * scale / ROBOT_PX : 1;
  pen.scale(size, size);
  drawRobot(drawing);
}
