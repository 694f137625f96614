// The map: the track, the plan, home, and the landing places in the colours of their risks. North is up.

import { $, element, fill, riskOf, setText, shape, shortened, toneOf } from "./dom.js";

const METRES_A_DEGREE = 111_195;
const MARGIN = 26;
const LEAST_SPAN = 60; // metres
const TOGETHER = 14; // landing places that are this many pixels apart share a mark
const LINE = 14; // the height of a label's line
const LETTER = 6.8; // and about the width of its letters
const MOST_LINES = 3;

let zoom = 1;
let shown = null;

export function drawMap(vehicle) {
  shown = vehicle;
  const { position, map_plan: plan, track, decision, later, following } = vehicle;
  const target = later?.divert_to ?? decision.recommended;
  const landings = (plan?.landings ?? []).map(({ candidate: name, at }) => {
    const option = decision.candidates.find((each) => each.name === name);
    // The place that a plan leads to has the plan's risk, not that of going there now.
    const planned = later?.divert_to === name && { ...later, acceptable: decision.status === "ok" };
    const known = planned || option;
    const words = known ? riskOf(known) : decision.task ? "closed" : "";
    return { name, at, words, tone: known ? toneOf(known) : "idle", risk: known?.failure ?? 2, chosen: name === target };
  });
  landings.sort((a, b) => b.chosen - a.chosen || a.risk - b.risk);
  const [placed, here] = [landings.filter(({ at }) => at), landings.filter(({ at, risk }) => !at && risk <= 1)];
  const scene = { position, home: plan?.home, points: plan?.points ?? [], track, placed, here: here[0], following, zoom };
  $("map-panel").hidden = !placesOf(scene).length;
  setText("figures", $("map-panel").hidden ? figures(position) : "");
  if ($("map-panel").hidden) return;
  setText("map-note", figures(position));
  $("zoom-out").disabled = zoom === 1;
  fill("landings-here", here, () =>
    here.length ? ["At its position:", ...here.map(({ name, words, tone }) => element("span", tone, `${name}: ${words}`))] : [],
  );
  const { width, height } = $("map").getBoundingClientRect();
  fill("map", { ...scene, width, height }, picture);
}

function figures(position) {
  if (!position) return "";
  const { mode, height, speed, charge } = position;
  const parts = [
    mode,
    height !== null && `${Math.round(height)} m`,
    speed !== null && `${Math.round(speed)} m/s`,
    charge !== null && `battery ${Math.round(100 * charge)}%`,
  ];
  return parts.filter(Boolean).join(" · ");
}

const placesOf = ({ position, home, points, track, placed }) =>
  [position?.at, home, ...points, ...placed.map(({ at }) => at), ...track.map(([at]) => at)].filter(Boolean);

// A flat projection about the first place, which fits them all or, zoomed in, is centred on that place.
function projection(places, width, height, magnified) {
  const [latitude, longitude] = places[0];
  const east = METRES_A_DEGREE * Math.cos((latitude * Math.PI) / 180);
  const metres = ([lat, lon]) => [(((lon - longitude + 540) % 360) - 180) * east, (latitude - lat) * METRES_A_DEGREE];
  const all = places.map(metres);
  const [[left, right], [top, bottom]] = [0, 1].map((axis) =>
    all.reduce(([least, most], point) => [Math.min(least, point[axis]), Math.max(most, point[axis])], [0, 0]),
  );
  const fits = (pixels, span) => Math.max(pixels - 2 * MARGIN, 1) / Math.max(span, LEAST_SPAN);
  const scale = magnified * Math.min(fits(width, right - left), fits(height, bottom - top));
  const centre = magnified > 1 ? [0, 0] : [(left + right) / 2, (top + bottom) / 2];
  const pixel = (place) => metres(place).map((value, axis) => [width, height][axis] / 2 + (value - centre[axis]) * scale);
  return { pixel, scale };
}

function picture(scene) {
  const { position, home, points, track, placed, here, width, height } = scene;
  const { pixel, scale } = projection(placesOf(scene), width, height, scene.zoom);
  const line = (kind, places) =>
    shape("polyline", { class: kind, points: places.map((place) => pixel(place).map((value) => value.toFixed(1))).join(" ") });
  const at = (place, more = "") => `translate(${pixel(place).map((value) => value.toFixed(1))})${more}`;
  const nodes = [line("plan", points)];
  if (points.length <= 100) nodes.push(...points.map((place) => shape("circle", { class: "waypoint", r: 2, transform: at(place) })));
  nodes.push(...stretches(track, position).map(({ over, places }) => line(over ? "flown over" : "flown", places)));
  const chosen = placed.find((landing) => landing.chosen);
  if (chosen && position?.at && scene.following === chosen.name) nodes.push(line(`way ${chosen.tone}`, [position.at, chosen.at]));

  const marks = [];
  for (const landing of placed) {
    const [x, y] = pixel(landing.at);
    const mark = marks.find((other) => Math.hypot(other.x - x, other.y - y) < TOGETHER);
    if (mark) mark.landings.push(landing);
    else marks.push({ x, y, landings: [landing] });
  }
  for (const { landings: [{ at: place, tone, chosen: isChosen }] } of [...marks].reverse()) {
    // The shape says what the colour does: round within the limit, and a diamond over it.
    const body = tone === "bad" ? shape("path", { d: "M0-11L11 0 0 11-11 0Z" }) : shape("circle", { r: 9 });
    const ring = isChosen ? shape("circle", { class: "ring", r: 14 }) : "";
    nodes.push(shape("g", { class: `landing ${tone}`, transform: at(place) }, body, ring));
  }
  if (home) {
    const house = shape("path", { d: "M0-6L6 0H4V5H-4V0H-6Z" }, shape("title", {}, "Home"));
    nodes.push(shape("g", { class: "home", transform: at(home) }, house));
  }
  const taken = [[0, height - 19, 110, height], [0, 0, 30, 24]];
  taken.push(...marks.map(({ x, y }) => [x - 12, y - 12, x + 12, y + 12]));
  if (position?.at) {
    const [x, y] = pixel(position.at);
    const body = position.heading === null ? shape("circle", { r: 6 }) : shape("path", { d: "M0-11L8 9 0 4-8 9Z" });
    const ring = here?.chosen ? shape("circle", { class: `ring ${here.tone}`, r: 16 }) : "";
    const transform = at(position.at, ` rotate(${position.heading ?? 0})`);
    nodes.push(shape("g", { class: position.current ? "aircraft" : "aircraft last-seen", transform }, ring, body));
    taken.push([x - 10, y - 10, x + 10, y + 10]);
    if (!position.current) marks.unshift({ x, y, landings: [{ name: "last known position", words: "", tone: "caution" }] });
  }
  nodes.push(...marks.map((mark) => label(mark, taken, width, height)));
  return [...nodes, ...legend(scale, height)];
}

// The track in runs that were flown within the limit, or over it.
function stretches(track, position) {
  const runs = [];
  for (const [place, over] of track) {
    runs.at(-1)?.places.push(place);
    if (runs.at(-1)?.over !== over) runs.push({ over, places: [place] });
  }
  if (position?.at) runs.at(-1)?.places.push(position.at);
  return runs;
}

// A mark's names and risks, on the side of it where they cover the least. `taken` gains their box.
function label({ x, y, landings }, taken, width, height) {
  if (x < 0 || y < 0 || x > width || y > height) return "";
  const lines = landings.slice(0, MOST_LINES).map((each) => ({ ...each, text: [shortened(each.name, 20), each.words].filter(Boolean).join(": ") }));
  if (landings.length > MOST_LINES) lines[MOST_LINES - 1] = { tone: "idle", text: `and ${landings.length - MOST_LINES + 1} more` };
  const [wide, high] = [Math.max(...lines.map(({ text, chosen }) => text.length * LETTER * (chosen ? 1.12 : 1))), LINE * lines.length];
  const corners = [[x + 17, y - high / 2], [x - 17 - wide, y - high / 2], [x - wide / 2, y + 16], [x - wide / 2, y - 16 - high]];
  const boxes = corners.map(([left, top]) => {
    const [a, b] = [Math.max(Math.min(left, width - wide), 0), Math.max(Math.min(top, height - high), 0)];
    return [a, b, a + wide, b + high];
  });
  const shared = (box, other, axis) => Math.max(Math.min(box[axis + 2], other[axis + 2]) - Math.max(box[axis], other[axis]), 0);
  const covered = (box) => taken.reduce((sum, other) => sum + shared(box, other, 0) * shared(box, other, 1), 0);
  const best = boxes.reduce((least, box) => (covered(box) < covered(least) ? box : least));
  taken.push(best);
  const texts = lines.map(({ text, tone, chosen }, index) =>
    shape("text", { class: `label ${tone}${chosen ? " chosen" : ""}`, x: best[0], y: best[1] + 11 + index * LINE }, text),
  );
  return shape("g", {}, ...texts);
}

function legend(scale, height) {
  const power = 10 ** Math.floor(Math.log10(100 / scale));
  const metres = power * [5, 2, 1].find((step) => step === 1 || step * power * scale <= 100);
  return [
    shape("path", { class: "scale", d: `M6 ${height - 10}v4h${(metres * scale).toFixed(1)}v-4` }),
    shape("text", { id: "map-scale", x: 10, y: height - 12 }, metres < 1000 ? `${metres} m` : `${metres / 1000} km`),
    shape("text", { x: 6, y: 16 }, "N↑"),
  ];
}

for (const [id, factor] of [["zoom-in", 2], ["zoom-out", 0.5]]) {
  $(id).addEventListener("click", () => {
    zoom = Math.min(Math.max(zoom * factor, 1), 2 ** 16);
    drawMap(shown);
  });
}
