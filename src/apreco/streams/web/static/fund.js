// One fund: its holdings as they move, what its P&L comes from, and its risk.
import { button, compare, make } from "./dom.js";
import { instrumentView } from "./explanation.js";
import { date, number, say, signed, time } from "./language.js";
import { failure, later, showInstead, showNext } from "./panel.js";
import { emptyTable, figures, gain, money, refill, section, table } from "./parts.js";
import { phrase, sourceTitle } from "./phrases.js";
import { get, post } from "./server.js";
import { matcher, searchable } from "./search.js";

const SHORTEST_REST_MS = 2_000;
const REST_PER_MS_OF_WAITING = 10; // A large book is asked for less often.
const TABS = { holdings, pnl: pnlSplit, risk };

/** `now` gives the book, which a new connection replaces. */
export function fundView(fund, now, tab = "holdings") {
  const tabButton = (name) => button(name === tab ? "set" : "", say(name), () => showInstead(fundView(fund, now, name)));
  return {
    title: () => fund,
    content: (isShown) => [make("nav", "", ...Object.keys(TABS).map(tabButton)), later(() => TABS[tab](fund, now, isShown))],
  };
}

async function holdings(fund, now, isShown) {
  const open = (name) => showNext(now().valuations.has(name) ? fundView(name, now) : instrumentView(name, now));
  const [totals, problem, rows] = [make("div"), make("div"), emptyTable(open)];
  const search = Object.assign(make("input"), { type: "search", placeholder: say("searchHoldings"), ariaLabel: say("searchHoldings") });
  let view, order;

  function draw() {
    // The order is that of the first answer, so that no row moves from under a click.
    order ??= new Map(view.holdings.toSorted(largestFirst).map((each, place) => [keyOf(each), place]));
    const [matches, [valuation]] = [matcher(search.value), view.valuations];
    const shown = view.holdings
      .filter((each) => matches(searchable(each.instrument, each.issuer)))
      .sort((a, b) => compare(order.get(keyOf(a)) ?? -1, order.get(keyOf(b)) ?? -1));
    totals.replaceChildren(...headline(view, valuation));
    const wide = (name) => [name, "number wide"];
    const headings = ["instrument", wide("quantity"), wide("pu"), ["amount", "number"], wide("share"), ["pnl", "number"], ["source", "wide"]];
    refill(rows, headings, shown.map((each) => holdingRow(each, valuation, now())));
  }

  async function ask() {
    const began = performance.now();
    view = await get("holdings", { fund });
    problem.replaceChildren();
    draw();
    return Math.max(SHORTEST_REST_MS, REST_PER_MS_OF_WAITING * (performance.now() - began));
  }

  async function keepAsking(rest) {
    for (;;) {
      await new Promise((resolve) => setTimeout(resolve, rest));
      if (!isShown()) return;
      if (!document.hidden) rest = (await ask().catch((error) => problem.replaceChildren(failure(error)))) ?? rest;
    }
  }

  search.addEventListener("input", draw);
  keepAsking(await ask());
  return [problem, totals, make("nav", "", search), rows];
}

const keyOf = ({ instrument, lot }) => JSON.stringify([instrument, lot]);

const largestFirst = (a, b) => compare(Math.abs(b.value ?? Infinity), Math.abs(a.value ?? Infinity));

function headline(view, fund) {
  const missing = (names) => (names?.length ? make("p", "warn", say("leavesOut", names.join(", "))) : "");
  const known = [
    ["pnl", signed(fund.pnl, 2) + (fund.pnl_unknown ? " *" : "")],
    ["quota", number(fund.quota, 6, 12)],
    ["dv01", number(fund.dv01, 2)],
    ["delta", number(fund.delta, 2)],
    ["onStalePrices", number(fund.stale, 2)],
  ];
  return [
    make("p", "", make("span", "headline", `R$ ${number(fund.value, 2)}`), asOf(view)),
    missing(fund.unpriced_instruments),
    figures(known.filter(([, text]) => text)),
  ];
}

const asOf = (view) => make("span", "muted", ` ${date(view.date)}, ${say("asOf", time(view.time))}`);

function holdingRow(held, fund, book) {
  const canOpen = book.valuations.has(held.instrument) || book.instruments.get(held.instrument)?.row;
  const share = held.value !== null && fund.value > 0 ? (100 * held.value) / fund.value : null;
  return {
    key: canOpen ? held.instrument : undefined,
    className: held.value === null ? "unpriced" : held.stale ? "stale" : "",
    cells: [
      [held.lot ? `${held.instrument} / ${held.lot}` : held.instrument, "strong", held.issuer ?? held.instrument],
      [number(held.quantity, 0, 4), "number wide"],
      [number(held.unit_value, 2, 6), "number wide"],
      held.value === null ? [say("unpriced"), "number down"] : money(held.value),
      [number(share, 1), "number wide"],
      gain(held.pnl),
      [held.reason ? phrase(held.reason) : sourceTitle(held.source), "wide"],
    ],
  };
}

/** Only a close splits the P&L. So this is the day's own, or the one that it would have now. */
async function pnlSplit(fund, now) {
  const isClosed = now().status.is_closed;
  const { valuations } = await (isClosed ? get("holdings", { fund }) : get("closing"));
  const found = valuations.find((each) => each.fund === fund);
  if (found?.pnl === undefined) return [make("p", "empty", say("noPnl"))];
  const parts = Object.entries(found.pnl_by ?? {}).sort(([, a], [, b]) => Math.abs(b) - Math.abs(a));
  const rows = parts.map(([cause, amount]) => ({ cells: [say(`part.${cause}`), gain(amount)] }));
  return [
    make("p", "", make("span", "headline", `R$ ${signed(found.pnl, 2)}`), make("span", "muted", ` ${say(isClosed ? "asClosed" : "asWouldClose")}`)),
    found.pnl_unknown && make("p", "warn", say("leavesOut", found.pnl_unknown.join(", "))),
    table(["part", ["amount", "number"]], rows),
  ];
}

function risk(fund) {
  const shocks = Object.assign(make("input"), { name: "shocks", required: true, placeholder: "PRE=+100bp; PETR4=-10%", ariaLabel: say("whatIf") });
  const [form, outcome] = [make("form", "", make("nav", "", shocks, Object.assign(make("button", "", say("shock")), { type: "submit" }))), make("div")];
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    later(() => whatIf(fund, shocks.value), outcome);
  });
  return [...section(say("whatIf"), form), outcome, later(() => sensitivities(fund))];
}

async function whatIf(fund, typed) {
  const shocks = typed.split(";").map((each) => each.trim()).filter(Boolean);
  const view = await post("scenarios", { fund, scenarios: { page: shocks } });
  const [{ change, unpriced_instruments: left }] = view.rows;
  return [
    make("p", "", make("span", `headline ${gain(change)[1]}`, change === undefined ? say("unknown") : `R$ ${signed(change, 2)}`), asOf(view)),
    left && make("p", "warn", say("leavesOut", left.join(", "))),
  ];
}

async function sensitivities(fund) {
  const { rows } = await get("risk", { fund });
  const factors = Map.groupBy(rows.filter(({ type }) => type === "sensitivity"), ({ factor }) => factor);
  const lines = [...factors].map(([factor, tenors]) => ({ factor, tenors, total: tenors.reduce((sum, { change }) => sum + change, 0) }));
  const cells = ({ factor, tenors, total }) => [
    [factor, "strong", factor],
    `+${tenors[0].bump}`,
    gain(total),
    [tenors.filter(({ tenor }) => tenor).map(({ tenor, change }) => `${tenor}\u00a0${signed(change, 0)}`).join(" · "), "wraps wide"],
  ];
  const known = lines.sort((a, b) => Math.abs(b.total) - Math.abs(a.total)).map((line) => ({ cells: cells(line) }));
  const unknown = rows.filter(({ type }) => type === "unknown_risk").map((each) => ({ cells: [each.instrument, each.factor, [phrase(each.reason), "wraps"]] }));
  return [
    ...section(say("sensitivities"), table(["factor", "bump", ["amount", "number"], ["byTenor", "wide"]], known) ?? make("p", "muted", say("none"))),
    ...section(say("unknownRisk"), table(["instrument", "factor", "reason"], unknown)),
  ];
}
