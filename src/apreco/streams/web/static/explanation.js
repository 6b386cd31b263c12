// How one price came about. It stands still while it is read, and says as of when.
import { override } from "./decisions.js";
import { button, make } from "./dom.js";
import { history } from "./history.js";
import { date, number, say, time } from "./language.js";
import { later, showAgain } from "./panel.js";
import * as parts from "./parts.js";
import { phrase, sourceTitle } from "./phrases.js";
import { get } from "./server.js";

const FIXINGS_SHOWN = 3; // Of each series: an LFT reads thousands.
const NOT_FIGURES = ["type", "instrument", "date", "time", "version", "pu", "stale", "reason", "override"];
const { section } = parts;

/** `now` gives the book. An override starts on `day`, by default the latest. */
export function instrumentView(instrument, now, day) {
  function content(isShown) {
    const { listing } = now().instruments.get(instrument) ?? {};
    const decide = async () => (await override(now(), instrument, day ?? now().status.date)) && showAgain();
    const explained = get("explanation", { instrument });
    return [
      later(async () => headline((await explained).row, listing)),
      make("nav", "", button("", say("override"), decide)),
      later(() => history(instrument, isShown)),
      later(() => explained.then((explanation) => sections(explanation, listing), () => [])),
    ];
  }
  return { title: () => instrument, content };
}

export function describeOverride({ author, field, value, expiry, reason }, day) {
  if (expiry < day) return say("withdrawnBy", author, reason);
  return `${say(`field.${field}`)}: ${number(value, 0, 8)}. ${say("overriddenBy", author, date(expiry), reason)}`;
}

function sections({ basis, skipped, move, working, derived, inputs, identity }, listing) {
  const causes = Object.entries(move ? { ...move.parts, total: move.change } : {});
  const holders = Object.entries(listing?.funds ?? {});
  return [
    ...section(say("basis"), Object.keys(basis).length && figures(Object.entries(basis))),
    ...section(say("identity"), identity && make("p", "", phrase(identity))),
    ...section(say("skipped"), table(skipped)),
    ...section(
      move && say("move", date(move.since), text(move.last_pu)),
      table(causes.map(([part, amount]) => ({ part: say(`part.${part}`), amount }))),
    ),
    ...section(say("working"), table(working)),
    ...section(say("derived"), derived.length && make("div", "", ...derived.map((line) => make("p", "", line)))),
    ...section(say("inputs"), table(inputRows(inputs))),
    ...section(say("holders"), table(holders.map(([fund, quantity]) => ({ fund, quantity })))),
  ];
}

function headline(row, listing) {
  if (row.type === "unpriced") return [make("p", "headline down", say("unpriced")), make("p", "", phrase(row.reason))];
  const moment = make("span", "muted", ` ${date(row.date)}, ${say("asOf", time(row.time))} `);
  const stale = row.stale ? make("span", "pill warn", say("stale")) : null;
  return [
    make("p", "", make("span", "headline", number(row.pu, 6, 8)), moment, stale),
    row.override && make("p", "warn", say("overriddenBy", row.override.author, date(row.override.expiry), row.override.reason)),
    figures(Object.entries({ ...row, issuer: listing?.issuer }).filter(([name, value]) => value != null && !NOT_FIGURES.includes(name))),
  ];
}

const figures = (entries) => parts.figures(entries.map(([name, value]) => [name, named(name, value)]));

const named = (name, value) => (name === "source" ? sourceTitle(value) : text(value));

function inputRows(inputs) {
  const fixings = inputs.filter(({ event }) => event.type === "fixing");
  const bySeries = [...Map.groupBy(fixings, ({ event }) => event.series).values()];
  const newest = (series) => series.sort((a, b) => b.event.date.localeCompare(a.event.date)).slice(0, FIXINGS_SHOWN);
  const shown = [...inputs.filter(({ event }) => event.type !== "fixing"), ...bySeries.flatMap(newest)];
  const rows = shown.map(({ event: { type, time: moment, ...content }, origin, offset }) => ({
    event: type,
    content,
    time: time(moment),
    origin: `${origin}:${offset}`,
  }));
  const earlier = inputs.length - shown.length;
  return earlier ? [...rows, { event: "fixing", content: say("more", number(earlier)) }] : rows;
}

function table(records) {
  const names = [...new Set(records.flatMap(Object.keys))];
  const styles = names.map((name) => {
    if (records.some((record) => typeof record[name] === "number")) return "number";
    return ["content", "reason"].includes(name) ? "wraps" : "";
  });
  const cell = (name, value) => (name === "reason" ? phrase(value) : named(name, value));
  const rows = records.map((record) => ({ cells: names.map((name, index) => [cell(name, record[name]), styles[index]]) }));
  return parts.table(names.map((name, index) => [name, styles[index]]), rows);
}

function text(value) {
  if (typeof value === "number") return number(value, 0, 8);
  if (Array.isArray(value)) return value.length > 4 ? `[${number(value.length)}]` : `[${value.map(text).join("; ")}]`;
  if (value == null) return "";
  if (/^\d{4}-\d\d-\d\d$/.test(value)) return date(value);
  if (typeof value !== "object") return String(value);
  return Object.entries(value).map(([name, each]) => `${name} ${text(each)}`).join(" · ");
}
