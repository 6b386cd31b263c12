// Open alerts by cause, the unacknowledged and the most reais at stake first, and then the day's resolved ones.
import { $, button, compare, make } from "./dom.js";
import { number, say, time } from "./language.js";
import { post } from "./server.js";

const SEVERITIES = ["critical", "warning", "info"];
const STYLES = { critical: "down", warning: "warn", info: "muted" };
const MOST_IN_A_GROUP = 100;
const unfolded = new Map();

export function drawAlerts(book, explain) {
  const reais = (alert) => (alert.at_stake ?? []).reduce((sum, each) => sum + each.reais, 0);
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
  const draw = (alert) => entry(alert, book, explain);
  const causes = Map.groupBy(open, ({ rule }) => `rule.${rule}`);
  $("#alerts .body").replaceChildren(
    ...[...causes].map(([cause, members]) => group(cause, members, draw)),
    open.length ? "" : make("p", "empty", say("noAlerts")),
    resolved.length ? group("resolved", resolved, draw) : "",
  );
  $("#alerts header span").textContent = say("openCount", number(open.length));
}

function group(cause, alerts, draw) {
  const title = make("summary", "cause", `${say(cause)} `, make("span", "muted", number(alerts.length)));
  const details = make("details", "", title, ...alerts.slice(0, MOST_IN_A_GROUP).map(draw));
  const hidden = alerts.length - MOST_IN_A_GROUP;
  if (hidden > 0) details.append(make("p", "empty", say("more", number(hidden))));
  details.open = unfolded.get(cause) ?? cause !== "resolved";
  title.addEventListener("click", () => unfolded.set(cause, !details.open));
  return details;
}

function entry(alert, book, explain) {
  const named = (name) =>
    book.instruments.get(name)?.row ? button("name", name, () => explain(name)) : make("span", "", name);
  const [seen, isNew] = [book.acknowledgementOf(alert), book.isNew(alert)];
  const severity = make("span", isNew ? STYLES[alert.severity] : "muted", say(alert.severity));
  return make(
    "div",
    `alert ${alert.severity} ${isNew ? "new" : ""}`,
    make("div", "", make("span", "strong", named(alert.subject)), severity),
    isNew ? button("", say("acknowledge"), () => acknowledge(alert)) : null,
    make("p", "", alert.message),
    alert.at_stake ? make("p", "muted", say("atStake", alert.at_stake.map(stake).join("; "))) : null,
    alert.instruments ? make("p", "", ...alert.instruments.map(named)) : null,
    seen && make("p", "seen", make("span", "up", `✓ ${seen.author}, ${time(seen.time)}`), seen.note && ` ${seen.note}`),
  );
}

function stake({ fund, reais }) {
  return `${fund} R$ ${number(Math.round(reais))}`;
}

function acknowledge(alert) {
  const dialog = $("#acknowledge");
  const form = dialog.querySelector("form");
  const { author, note } = form.elements;
  author.value = localStorage.getItem("author") ?? "";
  note.value = form.querySelector(".error").textContent = "";
  form.querySelector(".subject").textContent = alert.message;
  form.querySelector("[type=button]").onclick = () => dialog.close();
  form.onsubmit = async (event) => {
    event.preventDefault();
    localStorage.setItem("author", author.value);
    const seen = { alert: alert.id, alert_version: alert.version, author: author.value, note: note.value || null };
    try {
      await post("acknowledgements", seen);
      dialog.close();
    } catch (error) {
      form.querySelector(".error").textContent = error.message;
    }
  };
  dialog.showModal();
}
