// The close of a day: what it lacks, the quotas that it would give, the button, and the reports.
import { asWriter } from "./account.js";
import { alertEntry } from "./alerts.js";
import { approve, override } from "./decisions.js";
import { $, button, make } from "./dom.js";
import { describeOverride, instrumentView } from "./explanation.js";
import { ask } from "./forms.js";
import { fundView } from "./fund.js";
import { date, isPortuguese, number, say } from "./language.js";
import { failure, later, showAgain, showInstead, showNext } from "./panel.js";
import { gain, money, section, table } from "./parts.js";
import { phrase } from "./phrases.js";
import { download, get, post } from "./server.js";

const MOST_ALERTS = 20;
const MOST_REPORTS = 12;
const SHOWN_APART = ["unpriced", "unvalued_holding", "late_source"];

/** By default, the first day that has no close. */
export function closingView(now, chosen) {
  function content() {
    const { status, close } = now();
    const day = (chosen ??= close ? (status.days.find((each) => each > close.date) ?? status.date) : status.date);
    const dayButton = (each) => button(each === day ? "set" : "", date(each), () => showInstead(closingView(now, each)));
    if (!day) return [make("p", "empty", say("noDay"))];
    return [make("nav", "", ...status.days.map(dayButton)), later(reports), later(() => preview(day, now))];
  }
  return { title: () => say("closing"), content };
}

async function preview(day, now) {
  const found = await get("closing", { date: day });
  const open = (name) => showNext(now().valuations.has(name) ? fundView(name, now) : instrumentView(name, now, day));
  const lacks = whatItLacks(found, now());
  const holdings = (rows, why) => rows.map((each) => ({ key: each.instrument, cells: [[each.instrument, "strong"], each.fund, why(each)] }));
  const alerts = found.alerts.filter(({ severity, rule, subject }) =>
    rule === "awaiting_approval" ? subject.startsWith("policy/") : severity === "critical" && !SHOWN_APART.includes(rule),
  );
  const closeButton = button("primary", say(found.revision > 1 ? "closeAgain" : "closeDay", date(day)), () => close(found, lacks));
  return [
    found.revision > 1 && make("p", "up strong", say("isClosed", date(day), found.revision - 1)),
    !found.unvalued.length && !found.stale.length && make("p", "up", say("lacksNothing")),
    make("ul", "", ...lacks.map((text) => make("li", "warn", text))),
    make("nav", "", closeButton),
    ...section(say("unvalued"), table(["instrument", "fund", "reason"], holdings(found.unvalued, (each) => [phrase(each.reason ?? ""), "wraps"]), open)),
    ...section(say("overrides"), list(found.overrides.map((each) => overrideEntry(each, day, now())))),
    ...section(say("changes", found.revision - 1), table(["instrument", ["before", "number"], ["after", "number"]], found.changes.map(changeRow), open)),
    ...section(say("funds"), table(["fund", ["value", "number"], ["pnl", "number wide"], ["quota", "number"]], found.valuations.map(fundRow), open)),
    ...section(say("toLookAt", number(alerts.length)), list(alerts.slice(0, MOST_ALERTS).map((each) => alertEntry(each, now(), open, false)))),
    ...section(say("staleHoldings"), table(["instrument", "fund", ["amount", "number"]], holdings(found.stale, (each) => money(each.value)), open)),
  ];
}

const list = (entries) => entries.length && make("div", "", ...entries);

function whatItLacks({ date: day, is_trading, passes_over, late_sources, unvalued, stale, overrides }, book) {
  const unseen = [...book.alerts.values()].filter((each) => each.date === day && each.severity !== "info" && book.isNew(each));
  const waiting = overrides.filter((each) => each.is_waiting);
  return [
    is_trading && say("stillTrading"),
    passes_over.length && say("passesOver", passes_over.map(date).join(", ")),
    late_sources.length && say("lateSources", late_sources.join(", ")),
    unvalued.length && say("unvaluedCount", number(unvalued.length)),
    stale.length && say("staleHoldingCount", number(stale.length)),
    waiting.length && say("waitingCount", number(waiting.length)),
    unseen.length && say("unseenCount", number(unseen.length)),
  ].filter(Boolean);
}

function overrideEntry({ decision, event, is_waiting, approved_by }, day, book) {
  const act = (word, decide) => button("", say(word), async () => (await decide()) && showAgain());
  const what = () => describeOverride(event, day);
  return make(
    "div",
    `alert ${is_waiting ? "new warning" : ""}`,
    make("div", "", make("span", "strong", event.instrument), is_waiting ? make("span", "warn", say("waiting")) : null),
    make(
      "nav",
      "",
      approved_by.length ? null : act("approve", () => approve(decision, day, `${event.instrument}: ${what()}`)),
      is_waiting ? null : act("withdraw", () => override(book, event.instrument, day, event)),
    ),
    make("p", "", what()),
    approved_by.length ? make("p", "", make("span", "up", say("approvedBy", approved_by.join(", ")))) : null,
  );
}

function changeRow({ instrument, before, after }) {
  const pu = (value) => [value === null ? say("unpriced") : number(value, 2, 8), "number"];
  return { key: instrument, cells: [[instrument, "strong"], pu(before), pu(after)] };
}

function fundRow({ fund, value, unpriced, pnl, pnl_unknown, quota }) {
  const [result, style] = gain(pnl);
  const cells = [
    [fund, "strong", fund],
    [`${unpriced ? "* " : ""}${number(value, 2)}`, "number"],
    [`${pnl_unknown ? "* " : ""}${result}`, `${style} wide`],
    [number(quota, 6, 12), "number"],
  ];
  return { key: fund, className: unpriced ? "unpriced" : "", cells };
}

async function close({ date: day, revision, is_trading, passes_over }, lacks) {
  if (!(await asWriter())) return;
  const dialog = $("#close-day");
  dialog.querySelector(".subject").textContent = say("willPublish", date(day), revision);
  dialog.querySelector("ul").replaceChildren(...lacks.map((text) => make("li", "warn", text)));
  const anyway = is_trading || passes_over.length > 0;
  if (await ask(dialog, () => post("closing", { date: day, revision, anyway }))) showAgain();
}

async function reports() {
  const [closes, problem] = [await get("closes"), make("div")];
  const save = ({ date: day, revision }) => {
    problem.replaceChildren();
    const query = { revision, language: isPortuguese() ? "pt" : "en" };
    download(`reports/${day}`, query).catch((error) => problem.replaceChildren(failure(error)));
  };
  const buttons = closes.slice(-MOST_REPORTS).reverse().map((each) => button("", say("report", date(each.date), each.revision), () => save(each)));
  return buttons.length ? [make("nav", "reports", ...buttons), problem] : [];
}
