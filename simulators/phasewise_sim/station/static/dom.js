// Building the page. Whatever comes from the broker goes in as a text node, never as markup.

export const $ = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

export function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export function gauge(share, mark = null) {
  const track = element("div", "track", styled(element("div", "fill"), { width: `${100 * share}%` }));
  if (mark !== null) track.append(styled(element("div", "mark"), { left: `${100 * mark}%` }));
  return track;
}

export const shortened = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

export function styled(node, style) {
  Object.assign(node.style, style);
  return node;
}

export function setText(id, text) {
  if ($(id).textContent !== text) $(id).textContent = text;
}

const drawnFrom = new Map();

// Rebuilds only when `data` has changed, so that a click, a selection or an open list is not torn away.
export function fill(id, data, build) {
  const key = JSON.stringify(data);
  if (drawnFrom.get(id) === key) return;
  drawnFrom.set(id, key);
  $(id).replaceChildren(...build(data));
}

export function clockFace(seconds) {
  const whole = Math.max(Math.floor(seconds), 0);
  const two = (number) => String(number).padStart(2, "0");
  return `${Math.floor(whole / 3600)}:${two(Math.floor(whole / 60) % 60)}:${two(whole % 60)}`;
}

export const length = (seconds) => (seconds < 99.5 ? `${Math.round(seconds)} s` : `${Math.round(seconds / 60)} min`);

// In the form that the daemon's reasons use.
export function odds(risk) {
  if (risk <= 0) return "none";
  if (risk >= 1) return "100%";
  if (risk >= 0.01) return `${Math.min(Number((100 * risk).toPrecision(3)), 99.9)}%`;
  if (risk < 1e-9) return "under 1 in a billion";
  return `1 in ${Number((1 / risk).toPrecision(3)).toLocaleString("en")}`;
}

export const riskOf = ({ failure, exact }) => (failure === null ? "pending" : `${exact ? "" : "at most "}${odds(failure)}`);

export const toneOf = ({ failure, acceptable }) => (failure === null ? "idle" : acceptable ? "good" : "bad");

// Maps a risk onto 0 to 1, logarithmically, from two decades or more below the limit up to certainty.
export function riskScale(limit) {
  const decades = Math.min(Math.max(Math.ceil(-Math.log10(limit || 1e-3)) + 2, 5), 12);
  const place = (risk) => Math.min(Math.max(1 + Math.log10(Math.max(risk, 1e-300)) / decades, 0), 1);
  return { decades, place };
}

const colours = new Map();

export function colourOf(name) {
  if (!colours.has(name)) colours.set(name, `var(--series${colours.size % 9})`);
  return colours.get(name);
}
