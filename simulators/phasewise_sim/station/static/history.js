// The chart of each option's risk over the flight. Each line is named at its right, whether the option is open or not.

import { $, clockFace, colourOf, fill, odds, riskScale, shape, shortened, styled } from "./dom.js";

const MARGIN = { left: 76, top: 8, bottom: 22 };
const TICKS = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 21600];
const LINE = 14; // the height of a name
const LETTER = 7.3; // and about the width of its letters, in bold

export function drawHistory({ history: points, took_off: tookOff, decision, later }) {
  const { width, height } = $("history").getBoundingClientRect();
  const origin = tookOff ?? points[0]?.[0];
  const chosen = decision.task && (later?.name ?? decision.recommended);
  fill("history", { points, width, height, origin, limit: decision.max_risk, chosen }, chart);
}

// A power of ten, short enough for the axis.
const decadeName = (decade) =>
  decade < 3 ? odds(10 ** -decade) : `1 in ${10 ** (decade % 3)}${["k", "M", "G", "T"][Math.floor(decade / 3) - 1]}`;

function chart({ points, width, height, origin, limit, chosen }) {
  const latest = new Map(points.flatMap(([t, risks]) => Object.entries(risks).map(([name, risk]) => [name, { t, risk }])));
  const letters = Math.max(Math.floor((0.38 * width) / LETTER), 10);
  const lines = [...latest].map(([name, { t, risk }]) => {
    const closed = t !== points.at(-1)[0];
    return { name, t, risk, closed, label: closed ? `${shortened(name, letters - 7)} closed` : shortened(name, letters) };
  });
  const room = Math.max(20, ...lines.map(({ label }) => 16 + LETTER * label.length));
  const [left, right, top, bottom] = [MARGIN.left, width - room, MARGIN.top, height - MARGIN.bottom];
  const { decades, place } = riskScale(limit);
  const y = (risk) => bottom - place(risk) * (bottom - top);
  const rule = (risk, kind) => shape("line", { class: kind, x1: left, x2: right, y1: y(risk), y2: y(risk) });
  const nodes = [];
  for (let decade = 0; decade <= decades; decade += Math.ceil((16 * decades) / Math.max(bottom - top, 16))) {
    const risk = 10 ** -decade;
    const name = `${decade === decades ? "≤" : ""}${decadeName(decade)}`;
    nodes.push(rule(risk, "grid"), shape("text", { x: left - 6, y: y(risk) + 4, "text-anchor": "end" }, name));
  }
  if (limit) {
    const area = { class: "over", x: left, y: top, width: Math.max(right - left, 0), height: Math.max(y(limit) - top, 0) };
    nodes.push(shape("rect", area), rule(limit, "limit"));
  }
  if (!points.length) return nodes;

  const first = points[0][0];
  const span = Math.max(points.at(-1)[0] - first, 10);
  const x = (t) => left + ((t - first) / span) * (right - left);
  const most = Math.max((right - left) / 75, 2);
  const tick = TICKS.find((seconds) => span / seconds <= most) ?? span / most;
  for (let index = 0; index <= most; index += 1) {
    const time = (Math.ceil((first - origin) / tick) + index) * tick;
    if (origin + time > first + span) break;
    nodes.push(shape("text", { x: x(origin + time), y: height - 4, "text-anchor": "middle" }, clockFace(time)));
  }
  for (const { name, t, risk, closed } of lines.sort((a, b) => (a.name === chosen) - (b.name === chosen))) {
    let open = false;
    const steps = points.map(([time, risks]) => {
      const wasOpen = open;
      open = Object.hasOwn(risks, name);
      if (!open) return "";
      return wasOpen ? `H${x(time).toFixed(1)}V${y(risks[name]).toFixed(1)}` : `M${x(time)} ${y(risks[name])}h0`;
    });
    const path = shape("path", { d: steps.join(""), "stroke-width": name === chosen ? 4 : 1.5 }, shape("title", {}, name));
    nodes.push(styled(path, { stroke: colourOf(name) }));
    if (closed) nodes.push(styled(shape("circle", { class: "end", cx: x(t), cy: y(risk), r: 3 }), { stroke: colourOf(name) }));
  }
  // If the names do not all fit, those of the chosen option and of the latest ones stay.
  const fitting = lines.sort((a, b) => (b.name === chosen) - (a.name === chosen) || b.t - a.t).slice(0, height / LINE);
  fitting.sort((a, b) => b.risk - a.risk);
  const heights = spreadOut(fitting.map(({ risk }) => y(risk)), LINE / 2, height - LINE / 2);
  fitting.forEach(({ name, risk, closed, label }, index) => {
    const classes = `name${closed ? " closed" : ""}${name === chosen ? " chosen" : ""}`;
    const text = shape("text", { class: classes, x: right + 12, y: heights[index] + 4 }, label);
    const leader = shape("line", { x1: right + 2, y1: y(risk), x2: right + 10, y2: heights[index] });
    nodes.push(styled(text, { fill: colourOf(name) }), closed ? "" : styled(leader, { stroke: colourOf(name) }));
  });
  return nodes;
}

// Heights near the wanted ones, which are in order, that are a line apart and between `top` and `bottom`.
function spreadOut(wanted, top, bottom) {
  const heights = [];
  for (const height of wanted) heights.push(Math.max(height, (heights.at(-1) ?? top - LINE) + LINE));
  return heights.map((height, index) => Math.min(height, bottom - (heights.length - 1 - index) * LINE));
}
