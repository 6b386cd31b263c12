import { ofLatestDay } from "./book.js";
import { $, compare, fillTable, signOf } from "./dom.js";
import { number, say, signed } from "./language.js";

export function drawFunds(book) {
  const rows = ofLatestDay(book.valuations)
    .sort((a, b) => compare(a.fund, b.fund))
    .map((fund) => ({
      key: fund.fund,
      className: fund.unpriced ? "unpriced" : "",
      cells: [
        [fund.fund, "strong", fund.fund],
        value(fund, fund.date < book.status.date),
        partial(signed(fund.pnl, 2), `number ${signOf(fund.pnl)}`, fund.pnl_unknown),
        [number(fund.quota, 6), "number", number(fund.quota, 0, 12)],
      ],
    }));
  const figures = ["value", "pnl", "quota"].map((name) => [say(name), "number"]);
  fillTable($("#funds table"), [say("fund"), ...figures], rows);
}

function value(fund, isOld) {
  const text = number(fund.value, 2);
  if (fund.unpriced) return partial(text, "number down", fund.unpriced_instruments);
  const stale = isOld ? fund.value : fund.stale;
  return stale ? [text, "number warn", say("onStale", number(stale, 2))] : [text, "number"];
}

/** A sum that leaves something out must not look whole. */
function partial(text, className, missing) {
  return missing?.length ? [`* ${text}`, className, say("leavesOut", missing.join(", "))] : [text, className];
}
