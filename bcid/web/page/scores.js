// The course's table: this run, the last one to reach the goal, and the best possible.

import { byId, create, hasChanged } from "./dom.js";

const table = create("table");
byId("scores").prepend(table);

function row([name, score, digits]) {
  const path = `${score.path_m.toFixed(digits + 1)} m`;
  return [name, `${score.time_s.toFixed(digits)} s`, path, score.bumps];
}

export function showScores(course) {
  byId("scores").hidden = !course;
  if (!course) return;
  const { state, run, result, best } = course;
  // Whole seconds while it runs, as tenths would flicker.
  const rows = state === "finished" ? [["Goal!", result, 1]] : [["This run", run, 0]];
  if (result && state !== "finished") rows.push(["Last run", result, 1]);
  rows.push(["Best possible", best, 1]);
  const texts = [["", "Time", "Path", "Bumps"], ...rows.map(row)];
  if (!hasChanged(table, texts)) return;
  table.replaceChildren(...texts.map((cells, down) =>
    create("tr", ...cells.map((text, across) => create(down && across ? "td" : "th", text)))));
}
