// Listens to the station and draws one vehicle. The page counts as stale whenever the station itself falls silent.

import { showControls } from "./controls.js";
import { $, clockFace, colourOf, element, fill, length, odds, riskScale, setText, styled } from "./dom.js";
import { drawHistory } from "./history.js";

const SILENCE_MS = 2000;
const FLOWN_SHOWN = 8;
const STATUSES = new Map([
  ["ok", ["good", "Recommended"]],
  ["over_limit", ["bad", "Every option is over the limit. Least risk:"]],
  ["off_plan", ["bad", "Off plan"]],
  ["no_candidates", ["caution", "No option is open"]],
  ["error", ["bad", "The daemon cannot advise"]],
]);

let stream = null;
let heardAt = performance.now();
let wanted = null;

function listen() {
  stream?.close();
  wanted = new URLSearchParams(location.hash.slice(1)).get("vehicle");
  stream = new EventSource(wanted === null ? "events" : `events?${new URLSearchParams({ vehicle: wanted })}`);
  stream.onmessage = (event) => {
    show(JSON.parse(event.data));
    // Only after drawing: a page that cannot draw is stale too.
    heardAt = performance.now();
    document.body.classList.remove("lost");
  };
}

function markStale(cause, title) {
  $("stale").hidden = !cause;
  setText("stale-cause", cause ?? "");
  document.body.classList.toggle("stale", Boolean(cause));
  document.title = cause ? "STALE - Phasewise" : title;
}

function show({ vehicles, vehicle, trouble, note }) {
  // The address holds the vehicle, so that the page stays with it when another one appears.
  if (vehicle && wanted === null) location.replace(`#${new URLSearchParams({ vehicle: vehicle.name })}`);
  const lines = vehicles.map((line) => ({ ...line, stale: Boolean(line.stale) }));
  fill("vehicles", [lines, vehicle?.name, note], () => [...lines.map((line) => tab(line, vehicle)), note ?? ""]);
  const decision = vehicle?.decision;
  document.querySelector("main").hidden = !decision;
  $("waiting").hidden = Boolean(decision);
  setText("waiting", wanted === null ? "Waiting for a vehicle on the broker." : `Waiting for advice for ${wanted}.`);
  setText("clock", !decision ? "" : !decision.task ? "On the ground" : flightTime(decision.t, vehicle.took_off));
  if (decision) {
    showAdvice(decision);
    showOptions(decision);
    showPhases(decision);
    drawHistory(vehicle.history, vehicle.took_off, decision);
    showComponents(vehicle.components);
    showExplanation(vehicle.explanation, decision);
    showControls(vehicle);
  }
  markStale(vehicle?.stale ?? trouble, vehicle?.recommended ? `${vehicle.name}: ${vehicle.recommended}` : "Phasewise");
}

const flightTime = (t, tookOff) => (tookOff === null ? "In flight" : `In flight ${clockFace(t - tookOff)}`);

const statusOf = (status) => STATUSES.get(status) ?? ["caution", status ?? ""];

function tab({ name, stale, status, recommended, diverting }, current) {
  const tone = stale ? "bad" : diverting && status === "ok" ? "caution" : statusOf(status)[0];
  const label = element("span", "", stale ? "STALE" : (recommended ?? "no advice"));
  const button = element("button", tone, element("b", "", name), label);
  button.setAttribute("aria-current", name === current?.name);
  button.addEventListener("click", () => (location.hash = new URLSearchParams({ vehicle: name })));
  return button;
}

const recommendedOption = ({ candidates, recommended }) => candidates.find(({ name }) => name === recommended);

function showAdvice(decision) {
  let [tone, verdict] = statusOf(decision.status);
  const kind = recommendedOption(decision)?.kind;
  if (decision.status === "ok" && kind === "diversion") [tone, verdict] = ["caution", "Divert now"];
  else if (decision.status === "ok" && kind === "route" && decision.task) verdict = "Continue";
  $("advice").className = `wide ${tone}`;
  setText("verdict", verdict);
  setText("recommended", decision.recommended ?? "No advice");
  setText("reason", decision.reason);
  fill("warnings", decision.warnings, (warnings) => warnings.map((warning) => element("li", "", warning)));
}

function gauge(share, mark = null) {
  const track = element("div", "track", styled(element("div", "fill"), { width: `${100 * share}%` }));
  if (mark !== null) track.append(styled(element("div", "mark"), { left: `${100 * mark}%` }));
  return track;
}

function showOptions({ candidates, recommended, max_risk: limit }) {
  const { place } = riskScale(limit);
  setText("limit", limit === null ? "" : `the line marks the limit, ${odds(limit)}`);
  const heads = ["Option", "Value", "To fly", "", "Risk of loss", ""];
  fill("options", [candidates, recommended, limit], () => [
    element("tr", "", ...heads.map((text) => element("th", "", text))),
    ...candidates.map(({ name, value, phases, failure, acceptable, exact }) => {
      const tone = failure === null ? "idle" : acceptable ? "good" : "bad";
      const swatch = styled(element("span", "swatch"), { background: colourOf(name) });
      const risk = element("td", "risk", failure === null ? "pending" : `${exact ? "" : "at most "}${odds(failure)}`);
      risk.title = failure?.toExponential(3) ?? "";
      return element(
        "tr",
        name === recommended ? `${tone} chosen` : tone,
        element("td", "", swatch, name),
        element("td", "", Number(value.toPrecision(3))),
        element("td", "", phases.length ? length(phases.reduce((sum, { duration }) => sum + duration, 0)) : ""),
        element("td", "gauge", gauge(failure === null ? 0 : Math.max(place(failure), 0.01), limit && place(limit))),
        risk,
        element("td", "risk", failure === null ? "" : acceptable ? "OK" : "OVER"),
      );
    }),
  ]);
}

function showPhases(decision) {
  const { flown, t } = decision;
  const plan = recommendedOption(decision) ?? decision.candidates.find(({ kind }) => kind === "route");
  const ahead = (plan?.phases ?? []).map(({ task, duration }) => ["ahead", task, length(duration)]);
  const behind = flown.map(({ task, start }, index) => ["flown", task, length((flown[index + 1]?.start ?? t) - start)]);
  if (behind.length) {
    const [, task, spent] = behind.pop();
    const goesOn = plan?.kind === "route" && ahead[0]?.[1] === task;
    behind.push(["now", task, goesOn ? `${spent} flown, ${ahead.shift()[2]} left` : `${spent} flown`]);
  }
  const earlier = behind.splice(0, Math.max(behind.length - FLOWN_SHOWN, 0)).length;
  if (earlier) behind.unshift(["flown", "earlier", "…"]);
  setText("phases-note", plan ? `flown, then ahead on ${plan.name}` : "");
  fill("phases", [...behind, ...ahead], (phases) =>
    phases.map(([kind, task, time]) => element("li", kind, task, element("small", "", time))),
  );
}

function showComponents(components) {
  const states = { failed: "failed", strained: "to watch", unknown: "not heard lately", ok: "working" };
  const groups = Object.keys(states).map((state) => components.filter((part) => part.state === state));
  const counts = groups.filter((group) => group.length).map((group) => `${group.length} ${states[group[0].state]}`);
  setText("components-note", counts.join(", ") || "no reports yet");
  fill("components", groups.flat(), (parts) =>
    parts.map(({ name, state, note }) => element("li", state, note ? `${name}: ${note}` : name)),
  );
}

function showExplanation(explanation, decision) {
  const { recommended, candidates, t } = decision;
  // After a fault, the pilot also wants to know what is wrong with carrying on.
  const refused = candidates.filter(({ kind, acceptable }) => kind === "route" && acceptable === false);
  const names = [...new Set([recommended, ...refused.slice(0, 1).map(({ name }) => name)])];
  setText("explanation-note", explanation && t - explanation.t > 10 ? `as of ${length(t - explanation.t)} ago` : "");
  fill("explanation", [explanation, names], () => {
    if (!explanation) return [element("p", "soft", "The daemon has not explained this decision yet.")];
    const explained = names.flatMap((name) => explanation.candidates.filter((option) => option.name === name));
    const nodes = explained.flatMap(({ name, riskiest_phase: phase, drivers }) => [
      element("h3", "", phase ? `${name}: riskiest in ${phase.task}, ${odds(phase.failure)}` : name),
      ...drivers.slice(0, explained.length > 1 ? 3 : 5).map(driver),
    ]);
    for (const { gate, causes } of explanation.hidden_causes) {
      const likeliest = causes.slice(0, 3).map(({ name, probability }) => ({ name, share: probability }));
      nodes.push(element("h3", "", `Likely causes of ${gate}`), ...likeliest.map(driver));
    }
    const outcome = ({ recommended, failure }) => (failure >= 1 ? "no option succeeds" : (recommended ?? "no advice"));
    const next = new Set(explanation.critical.map(outcome));
    if (next.size) nodes.push(element("h3", "", "If one more fails"));
    for (const advice of next) {
      const parts = explanation.critical.filter((critical) => outcome(critical) === advice);
      const components = parts.map(({ component }) => component).join(", ");
      nodes.push(element("p", "", element("b", "", `${advice}: `), components));
    }
    return nodes;
  });
}

function driver({ name, share }) {
  const bar = gauge(Math.min(Math.max(share, 0), 1));
  return element("div", "driver", element("span", "", name), bar, element("span", "", `${Math.round(100 * share)}%`));
}

function watch() {
  if (performance.now() - heardAt <= SILENCE_MS) return;
  markStale("This page has lost the station.");
  document.body.classList.add("lost");
  if (stream.readyState === EventSource.CLOSED) listen();
}

addEventListener("hashchange", listen);
// A background tab's timers are slowed, so it looks again the moment that it is shown.
document.addEventListener("visibilitychange", watch);
setInterval(watch, 250);
listen();
