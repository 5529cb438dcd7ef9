// The course's table: this run, the last one to reach the goal, and the best possible.

import { byId, fillList, setText } from "./dom.js";

export function showScores(course) {
  byId("scores").hidden = !course;
  if (!course) return;
  const { state, run, result, best } = course;
  // Whole seconds while it runs, as tenths would flicker.
  const rows = state === "finished" ? [["Goal!", result, 1]] : [["This run", run, 0]];
  if (result && state !== "finished") rows.push(["Last run", result, 1]);
  rows.push(["Best possible", best, 1]);
  fillList(byId("score-rows"), "score", rows, (row, [name, score, digits]) => {
    const path = `${score.path_m.toFixed(digits + 1)} m`;
    const cells = [name, `${score.time_s.toFixed(digits)} s`, path, String(score.bumps)];
    cells.forEach((text, index) => setText(row.children[index], text));
  });
}
