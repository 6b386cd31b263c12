import { ofLatestDay } from "./book.js";
import { $, compare, fillTable, set } from "./dom.js";
import { number, say } from "./language.js";

const MOST_ROWS = 300;
const MOST_DOTS = 10;

export function drawLiquidity(book) {
  const options = ofLatestDay(book.liquidity).sort(
    (a, b) => b.streak - a.streak || b.trades - a.trades || compare(a.instrument, b.instrument),
  );
  const rows = options.slice(0, MOST_ROWS).map((option) => row(option, book.status.liquidity_policy));
  if (options.length > MOST_ROWS) {
    rows.push({ key: "", cells: [[say("more", number(options.length - MOST_ROWS)), "muted"]] });
  }
  fillTable($("#liquidity table"), [say("instrument"), say("state"), [say("trades"), "number"], say("streak")], rows);
  const liquid = options.filter(({ state }) => state === "liquid").length;
  set($("#liquidity header span"), "textContent", say("liquidCount", number(liquid), number(options.length)));
}

function row({ instrument, state, trades, streak }, policy) {
  const isLiquid = state === "liquid";
  const needed = isLiquid ? policy.illiquid_after_days : policy.liquid_after_days;
  const test = isLiquid ? `< ${policy.illiquid_below}` : `> ${policy.liquid_above}`;
  const dots = needed > MOST_DOTS ? "" : "●".repeat(Math.min(streak, needed)).padEnd(needed, "○");
  const progress = `${streak}/${needed} ${dots} (${test})`;
  return {
    key: instrument,
    cells: [
      [instrument, "strong", instrument],
      [say(state), isLiquid ? "up" : "muted"],
      [number(trades), "number"],
      [progress, streak ? "warn" : "muted"],
    ],
  };
}
