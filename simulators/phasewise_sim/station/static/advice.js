// The banner, the table of options and the strip of phases.

import { $, colourOf, element, fill, gauge, length, odds, riskOf, riskScale, setText, styled, toneOf } from "./dom.js";

const FLOWN_SHOWN = 5;
const AHEAD_SHOWN = 9;
const HEADS = [["Option"], ["Value", "figure"], ["To fly", "figure"], ["", "gauge"], ["Risk of loss"], [""]];

const named = ({ candidates }, wanted) => candidates.find(({ name }) => name === wanted);
const total = (phases) => phases.reduce((sum, { duration }) => sum + duration, 0);

export function showBanner({ headline, decision, later, following }) {
  $("advice").className = headline.tone;
  setText("verdict", headline.verdict);
  setText("recommended", headline.action ?? "No advice");
  $("then").hidden = headline.then === null;
  setText("then", headline.then ?? "");
  setText("reason", decision.reason);
  let more = "";
  if (later?.in != null) more = `Divert to ${later.divert_to} in ${minutesAndSeconds(later.in)}`;
  else if (following !== null && following !== headline.action) more = `The vehicle is diverting: ${following}`;
  $("countdown").hidden = !more;
  setText("countdown", more);
  fill("warnings", decision.warnings, (warnings) => warnings.map((warning) => element("li", "", warning)));
}

function minutesAndSeconds(seconds) {
  const whole = Math.max(Math.round(seconds), 0);
  return whole < 60 ? `${whole} s` : `${Math.floor(whole / 60)} min ${String(whole % 60).padStart(2, "0")} s`;
}

export function showOptions({ decision, later }) {
  const { candidates, recommended, max_risk: limit } = decision;
  const { place } = riskScale(limit);
  setText("limit", limit === null ? "" : `the line marks the limit, ${odds(limit)}`);
  // A later diversion is an option of its own, with another risk than its route's.
  const planned = later && { ...later, value: null, phases: [], acceptable: later.failure <= limit && later.failure < 1 };
  const options = planned ? [planned, ...candidates] : candidates;
  const chosen = planned?.name ?? recommended;
  const rows = options.map((option) => ({
    name: option.name,
    classes: `${toneOf(option)}${option.name === chosen ? " chosen" : ""}`,
    value: option.value === null ? "" : Number(option.value.toPrecision(3)),
    time: option.phases.length ? length(total(option.phases)) : "",
    bar: option.failure === null ? 0 : Math.max(place(option.failure), 0.01),
    risk: riskOf(option),
    figure: option.failure?.toExponential(2) ?? "",
    verdict: option.failure === null ? "" : option.acceptable ? "OK" : "OVER",
    note: option.note,
  }));
  fill("options", [rows, limit], () => [
    element("tr", "", ...HEADS.map(([text, kind]) => element("th", kind, text))),
    ...rows.flatMap((row) => optionRows(row, limit ? place(limit) : null)),
  ]);
}

function optionRows({ name, classes, value, time, bar, risk, figure, verdict, note }, mark) {
  const swatch = styled(element("span", "swatch"), { background: colourOf(name) });
  const cells = [
    ...(value === ""
      ? [Object.assign(element("td", "name planned", swatch, name), { colSpan: 3 })]
      : [element("td", "name", swatch, name), element("td", "figure", value), element("td", "figure", time)]),
    element("td", "gauge", gauge(bar, mark)),
    Object.assign(element("td", "risk", risk), { title: figure }),
    element("td", "risk", verdict),
  ];
  const rows = [element("tr", classes, ...cells)];
  if (note) rows.push(element("tr", "note", Object.assign(element("td", "", note), { colSpan: HEADS.length })));
  return rows;
}

export function showPhases({ decision, later }) {
  const { flown, t } = decision;
  const option = named(decision, decision.recommended) ?? decision.candidates.find(({ kind }) => kind === "route");
  const phases = (option?.phases ?? []).slice(0, later?.after == null ? undefined : later.after + 1);
  const ahead = phases.map(({ task, duration }) => ["ahead", task, length(duration)]);
  const behind = flown.map(({ task, start }, index) => ["flown", task, length((flown[index + 1]?.start ?? t) - start)]);
  if (behind.length) {
    const [, task, spent] = behind.pop();
    const goesOn = option?.kind === "route" && ahead[0]?.[1] === task;
    behind.push(["now", task, goesOn ? `${spent} flown, ${ahead.shift()[2]} left` : `${spent} flown`]);
  }
  const earlier = behind.splice(0, Math.max(behind.length - FLOWN_SHOWN, 0)).length;
  if (earlier) behind.unshift(["flown", "earlier", "…"]);
  if (ahead.length > AHEAD_SHOWN) {
    const hidden = ahead.length - AHEAD_SHOWN + 1;
    ahead.splice(AHEAD_SHOWN - 3, hidden, ["ahead", `${hidden} more`, "…"]);
  }
  if (later) ahead.push(["divert", `divert: ${later.divert_to}`, later.in === null ? "" : `in ${length(later.in)}`]);
  setText("phases-note", option ? `ahead: ${later?.name ?? option.name}` : "");
  fill("phases", [...behind, ...ahead], (all) =>
    all.map(([kind, task, time]) => element("li", kind, task, element("small", "", time))),
  );
}
