// Whatever the daemon sends goes into the page as text, never as markup.

export const byId = (id) => document.getElementById(id);
export const capital = (word) => word.charAt(0).toUpperCase() + word.slice(1);
export const hertz = (value) => `${Number(value.toFixed(2))} Hz`;
const lastShown = new WeakMap();

export function create(tag, ...children) {
  const element = document.createElement(tag);
  element.append(...children);
  return element;
}

// Whether `values` differ from those of the last call for this owner.
export function hasChanged(owner, values) {
  const before = lastShown.get(owner);
  return lastShown.set(owner, JSON.stringify(values)).get(owner) !== before;
}

// Only on a change, so that a selection stays and a screen reader does not repeat itself.
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function setAttribute(element, name, value) {
  if (element.getAttribute(name) !== String(value)) element.setAttribute(name, value);
}

export function setIcon(parent, name) {
  setAttribute(parent.querySelector("use"), "href", `#i-${name}`);
}

// The daemon's messages put commands between backticks.
export function setMessage(element, text) {
  if (!hasChanged(element, text)) return;
  const parts = text.split("`");
  element.replaceChildren(...parts.map((part, index) => (index % 2 ? create("code", part) : part)));
}

export const fromTemplate = (id) => byId(id).content.firstElementChild.cloneNode(true);

// Keeps one copy of the template in `list` for each item, and lets `fill` bring it up to date.
export function fillList(list, templateId, items, fill) {
  while (list.children.length > items.length) list.lastElementChild.remove();
  while (list.children.length < items.length) list.append(fromTemplate(templateId));
  items.forEach((item, index) => fill(list.children[index], item, index));
}

// A blank canvas that is drawn on in CSS pixels, with the theme's colours.
export function startDrawing(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) {
    Object.assign(canvas, { width: across, height: down });
  }
  const pen = canvas.getContext("2d");
  const style = getComputedStyle(canvas);
  pen.reset();
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: `11px ${style.fontFamily}`, lineJoin: "round", lineCap: "round" });
  const colour = (name) => style.getPropertyValue(`--${name}`);
  const line = (points, colourName, lineWidth = 1) => {
    Object.assign(pen, { strokeStyle: colour(colourName), lineWidth });
    pen.beginPath();
    for (const [x, y] of points) pen.lineTo(x, y);
    pen.stroke();
  };
  const label = (text, x, y, textAlign = "center", colourName = "soft") => {
    Object.assign(pen, { fillStyle: colour(colourName), textAlign, textBaseline: "middle" });
    pen.fillText(text, x, y);
  };
  return { pen, width, height, colour, line, label };
}
