// The components, with the failed ones first, and where the risk comes from.

import { $, element, fill, gauge, length, odds, setText } from "./dom.js";

const LEAST_SHARE = 0.005; // anything less would read "0%"
const MOST_NAMED = 8;

export function showComponents({ components, decision, explanation }) {
  const [failed, strained, unheard, working] = ["failed", "strained", "unknown", "ok"].map((wanted) =>
    components.filter(({ state }) => state === wanted),
  );
  const counts = [failed.length && `${failed.length} failed`, strained.length && `${strained.length} to watch`];
  setText("components-note", counts.filter(Boolean).join(", ") || (components.length ? "none failed" : "no reports yet"));
  const faulty = [...failed, ...strained].map((part) => ({
    ...part,
    evidence: decision.failed.find(({ name }) => name === part.name)?.evidence,
    causes: explanation?.hidden_causes.find(({ gate }) => gate === part.name)?.causes ?? [],
  }));
  fill("faulty", faulty, (parts) => parts.map(fault));
  showFolded("unheard", unheard, "not heard lately");
  showFolded("working", working, "working");
}

function fault({ name, state, note, evidence, causes }) {
  const card = element("li", "", element("p", state, `${name}: ${note}`));
  if (evidence) card.append(element("p", "evidence", evidence.startsWith(`${name}: `) ? evidence.slice(name.length + 2) : evidence));
  const likeliest = bars(causes.map(({ name, probability }) => ({ name, share: probability })), 3);
  if (likeliest.length) card.append(element("h3", "", "Likely causes"), ...likeliest);
  return card;
}

function showFolded(id, parts, words) {
  $(id).hidden = !parts.length;
  setText(`${id}-count`, `${parts.length} ${words}`);
  fill(`${id}-list`, parts, () => parts.map(({ name, state }) => element("li", state, name)));
}

export function showExplanation({ explanation, decision, later }) {
  const { recommended, candidates, t } = decision;
  // After a fault, the pilot also wants to know what is wrong with carrying on.
  const refused = candidates.filter(({ kind, acceptable }) => kind === "route" && acceptable === false);
  const names = [...new Set([later?.divert_to ?? recommended, later?.route ?? refused[0]?.name])];
  setText("explanation-note", explanation && t - explanation.t > 10 ? `as of ${length(t - explanation.t)} ago` : "");
  fill("explanation", [explanation, names], () => {
    if (!explanation) return [element("p", "soft", "Being worked out.")];
    const explained = names.flatMap((name) => explanation.candidates.filter((option) => option.name === name));
    const nodes = explained.flatMap(({ name, riskiest_phase: phase, drivers }) => [
      element("h3", "", phase ? `${name}: riskiest in ${phase.task}, ${odds(phase.failure)}` : name),
      ...bars(drivers, explained.length > 1 ? 3 : 5),
    ]);
    const outcome = ({ recommended, then, failure }) =>
      failure >= 1 ? "no option succeeds" : then ? `${recommended}, then ${then}` : (recommended ?? "no advice");
    const next = new Set(explanation.critical.map(outcome));
    if (next.size) nodes.push(element("h3", "", "If one more fails"));
    for (const advice of next) {
      const parts = explanation.critical.filter((each) => outcome(each) === advice).map(({ component }) => component);
      const line = element("p", "", element("b", "", `${advice}: `), listed(parts));
      nodes.push(Object.assign(line, { title: parts.join(", ") }));
    }
    return nodes;
  });
}

function listed(names) {
  if (names.length <= MOST_NAMED) return names.join(", ");
  return `${names.slice(0, MOST_NAMED - 2).join(", ")} and ${names.length - MOST_NAMED + 2} others`;
}

function bars(shares, most) {
  const bar = ({ name, share }) =>
    element("div", "driver", element("span", "", name), gauge(Math.min(share, 1)), `${Math.round(100 * share)}%`);
  return shares.filter(({ share }) => share >= LEAST_SHARE).slice(0, most).map(bar);
}
