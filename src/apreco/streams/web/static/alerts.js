// Open alerts by cause, the unacknowledged and the most reais at stake first, and then the day's resolved ones.
import { acknowledge, approve, override } from "./decisions.js";
import { $, button, compare, make } from "./dom.js";
import { number, say, time } from "./language.js";
import { phrase, ruleTitle } from "./phrases.js";

const SEVERITIES = ["critical", "warning", "info"];
const STYLES = { critical: "down", warning: "warn", info: "muted" };
const MOST_IN_A_GROUP = 100;
const MOST_FUNDS = 5;
const DECISIONS = ["override", "policy_change", "awaiting_approval", "refused_decision"];
const unfolded = new Map();

const reais = (alert) => (alert.at_stake ?? []).reduce((sum, each) => sum + each.reais, 0);

export function drawAlerts(book, show) {
  const isUnmeasured = (alert) => alert.severity === "critical" && !alert.at_stake;
  const rank = (alert) => (book.isNew(alert) ? 0 : 2) + (isUnmeasured(alert) ? 0 : 1);
  const severity = (alert) => SEVERITIES.indexOf(alert.severity);
  const alerts = [...book.alerts.values()].sort(
    (a, b) =>
      rank(a) - rank(b) ||
      reais(b) - reais(a) ||
      severity(a) - severity(b) ||
      b.version - a.version ||
      compare(a.id, b.id),
  );
  const open = alerts.filter(({ state }) => state === "open");
  const resolved = alerts.filter(({ state, date }) => state !== "open" && date >= book.status.date);
  const draw = (alert) => alertEntry(alert, book, show);
  const causes = Map.groupBy(open, ({ rule }) => rule);
  $("#alerts .body").replaceChildren(
    ...[...causes].map(([cause, members]) => group(cause, ruleTitle(cause), members, draw)),
    open.length ? "" : make("p", "empty", say("noAlerts")),
    resolved.length ? group("resolved", say("resolved"), resolved, draw) : "",
  );
  $("#alerts header span").textContent = say("openCount", number(open.length));
}

function group(cause, name, alerts, draw) {
  const title = make("summary", "cause", `${name} `, make("span", "muted", number(alerts.length)));
  const details = make("details", "", title, ...alerts.slice(0, MOST_IN_A_GROUP).map(draw));
  const hidden = alerts.length - MOST_IN_A_GROUP;
  if (hidden > 0) details.append(make("p", "empty", say("more", number(hidden))));
  details.open = unfolded.get(cause) ?? cause !== "resolved";
  title.addEventListener("click", () => unfolded.set(cause, !details.open));
  return details;
}

/** One that `isLive` is on the topic, and so can be acknowledged. A close's own are not yet. */
export function alertEntry(alert, book, open, isLive = true) {
  const isPriced = (name) => Boolean(book.instruments.get(name)?.row);
  const named = (name) =>
    isPriced(name) || book.valuations.has(name) ? button("name", name, () => open(name)) : make("span", "", phrase(name));
  const [seen, isNew] = isLive ? [book.acknowledgementOf(alert), book.isNew(alert)] : [null, true];
  const [, decided, decision] = (DECISIONS.includes(alert.rule) && alert.subject.match(/^(.*)\/(\w+)$/s)) || [];
  const [subject, isOpen] = [decided ?? alert.subject, alert.state === "open"];
  const stakes = (alert.at_stake ?? []).slice(0, MOST_FUNDS);
  const more = (alert.at_stake?.length ?? 0) - stakes.length;
  const stake = (each) => make("span", "stake", named(each.fund), `R$\u00a0${number(each.reais)}`);
  return make(
    "div",
    `alert ${alert.severity} ${isNew ? "new" : ""}`,
    make("div", "", make("span", "strong", named(subject)), make("span", isNew ? STYLES[alert.severity] : "muted", say(alert.severity))),
    make(
      "nav",
      "",
      isOpen && alert.rule === "awaiting_approval" ? button("", say("approve"), () => approve(decision, alert.date, phrase(alert.message))) : null,
      isOpen && isPriced(alert.subject) ? button("", say("override"), () => override(book, subject, alert.date)) : null,
      isNew && isLive ? button("", say("acknowledge"), () => acknowledge(alert)) : null,
    ),
    make("p", "", phrase(alert.message)),
    stakes.length
      ? make("p", "", make("span", "stake at-stake", say("atStake", number(reais(alert)))), ...stakes.map(stake), more ? say("more", number(more)) : null)
      : null,
    alert.instruments && !decision ? make("p", "", ...alert.instruments.map(named)) : null,
    seen && make("p", "seen", make("span", "up", `✓ ${seen.author}, ${time(seen.time)}`), seen.note && ` ${seen.note}`),
  );
}
