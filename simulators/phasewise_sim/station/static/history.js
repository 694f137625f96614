// The chart of each option's risk over the flight.

import { $, clockFace, colourOf, fill, odds, riskScale, styled } from "./dom.js";

const MARGIN = { left: 92, right: 30, top: 8, bottom: 22 };
const TICKS = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 21600];

function shape(tag, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

export function drawHistory(points, tookOff, decision) {
  const { width, height } = $("history").getBoundingClientRect();
  const origin = tookOff ?? points[0]?.[0];
  fill("history", { points, width, height, origin, limit: decision.max_risk, chosen: decision.recommended }, chart);
}

function chart({ points, width, height, origin, limit, chosen }) {
  const [left, right, top, bottom] = [MARGIN.left, width - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
  const { decades, place } = riskScale(limit);
  const y = (risk) => bottom - place(risk) * (bottom - top);
  const rule = (risk, kind) => shape("line", { class: kind, x1: left, x2: right, y1: y(risk), y2: y(risk) });
  const nodes = [];
  for (let decade = 0; decade <= decades; decade += decades > 7 ? 2 : 1) {
    const risk = 10 ** -decade;
    nodes.push(rule(risk, "grid"), shape("text", { x: left - 6, y: y(risk) + 4, "text-anchor": "end" }, odds(risk)));
  }
  if (limit) {
    const area = { class: "over", x: left, y: top, width: Math.max(right - left, 0), height: y(limit) - top };
    nodes.push(shape("rect", area), rule(limit, "limit"));
  }
  if (!points.length) return nodes;

  const first = points[0][0];
  const span = Math.max(points.at(-1)[0] - first, 10);
  const x = (t) => left + ((t - first) / span) * (right - left);
  const most = Math.max((right - left) / 90, 2);
  const tick = TICKS.find((seconds) => span / seconds <= most) ?? span / most;
  for (let index = 0; index <= most; index += 1) {
    const time = (Math.ceil((first - origin) / tick) + index) * tick;
    if (origin + time > first + span) break;
    nodes.push(shape("text", { x: x(origin + time), y: height - 4, "text-anchor": "middle" }, clockFace(time)));
  }
  const names = [...new Set(points.flatMap(([, risks]) => Object.keys(risks)))];
  for (const name of names.sort((a, b) => (a === chosen) - (b === chosen))) {
    let open = false;
    const steps = points.map(([t, risks]) => {
      const wasOpen = open;
      open = Object.hasOwn(risks, name);
      if (!open) return "";
      return wasOpen ? `H${x(t).toFixed(1)}V${y(risks[name]).toFixed(1)}` : `M${x(t)} ${y(risks[name])}h0`;
    });
    const path = shape("path", { d: steps.join(""), "stroke-width": name === chosen ? 4 : 1.5 });
    path.append(shape("title", {}, name));
    nodes.push(styled(path, { stroke: colourOf(name) }));
  }
  return nodes;
}
