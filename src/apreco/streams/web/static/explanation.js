// How one price came about. It stands still while it is read, and says as of when.
import { $, fillTable, make } from "./dom.js";
import { date, number, say, time } from "./language.js";
import { get } from "./server.js";

const MOST_ROWS = 200;
const FIXINGS_SHOWN = 3; // Of each series: an LFT reads thousands.
const NOT_FIGURES = ["type", "instrument", "date", "time", "version", "pu", "stale", "reason"];
const panel = $("#explanation");
let latest = null;

export async function explain(instrument, listing) {
  const asked = (latest = { instrument, listing });
  const body = panel.querySelector(".body");
  panel.querySelector("h2").textContent = instrument;
  body.replaceChildren(make("p", "muted", say("loading")));
  panel.hidden = false;
  const content = await get("explanation", { instrument }).then(
    (explanation) => sections(explanation, listing),
    (error) => [make("p", "error", error.message)],
  );
  if (asked === latest) body.replaceChildren(...content);
}

export function explainAgain() {
  if (!panel.hidden) explain(latest.instrument, latest.listing);
}

export function explainNoMore() {
  panel.hidden = true;
}

function sections({ row, basis, skipped, move, working, derived, inputs, identity }, listing) {
  const parts = Object.entries(move ? { ...move.parts, total: move.change } : {});
  const holders = Object.entries(listing?.funds ?? {});
  return [
    ...headline(row),
    ...section(say("basis"), Object.keys(basis).length && figures(Object.entries(basis))),
    ...section(say("identity"), identity && make("p", "", identity)),
    ...section(say("skipped"), table(skipped)),
    ...section(
      move && say("move", date(move.since), text(move.last_pu)),
      table(parts.map(([part, amount]) => ({ part: say(`part.${part}`), amount }))),
    ),
    ...section(say("working"), table(working)),
    ...section(say("derived"), derived.length && make("div", "", ...derived.map((line) => make("p", "", line)))),
    ...section(say("inputs"), table(inputRows(inputs))),
    ...section(say("holders"), table(holders.map(([fund, quantity]) => ({ fund, quantity })))),
  ];
}

function headline(row) {
  if (row.type === "unpriced") return [make("p", "headline down", say("unpriced")), make("p", "", row.reason)];
  const moment = make("span", "muted", ` ${date(row.date)}, ${say("asOf", time(row.time))} `);
  const stale = row.stale ? make("span", "pill warn", say("stale")) : null;
  return [
    make("p", "", make("span", "headline", number(row.pu, 6, 8)), moment, stale),
    figures(Object.entries(row).filter(([name]) => !NOT_FIGURES.includes(name))),
  ];
}

const section = (title, content) => (content ? [make("h3", "", title), content] : []);

const figures = (entries) =>
  make("dl", "", ...entries.map(([name, value]) => make("div", "", make("dt", "", say(name)), make("dd", "", text(value)))));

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
  if (!records.length) return null;
  const names = [...new Set(records.flatMap(Object.keys))];
  const styles = names.map((name) => {
    if (records.some((record) => typeof record[name] === "number")) return "number";
    return ["content", "reason"].includes(name) ? "wraps" : "";
  });
  const rows = records.slice(0, MOST_ROWS).map((record) => ({
    cells: names.map((name, index) => [text(record[name]), styles[index]]),
  }));
  if (records.length > MOST_ROWS) rows.push({ cells: [say("more", number(records.length - MOST_ROWS))] });
  const headings = names.map((name, index) => [say(name), styles[index]]);
  return fillTable(make("table", "", make("thead"), make("tbody")), headings, rows);
}

function text(value) {
  if (typeof value === "number") return number(value, 0, 8);
  if (Array.isArray(value)) return value.length > 4 ? `[${number(value.length)}]` : `[${value.map(text).join("; ")}]`;
  if (value == null) return "";
  if (typeof value !== "object") return String(value);
  return Object.entries(value).map(([name, each]) => `${name} ${text(each)}`).join(" · ");
}
