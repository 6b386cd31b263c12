// The curves against the last close, and one smile with its trades. Asked for only while in view.
import { $, fillOptions } from "./dom.js";
import { date, number, say, signed } from "./language.js";
import { Plot, key } from "./plot.js";
import { get } from "./server.js";

const REFRESH_MS = 1000;
const percent = (value) => `${number(value, 2, 3)}%`;
const years = (value) => say("years", number(value, 0, 2));
const pairs = (xs, ys) => ys.map((y, index) => [xs[index], y]);

const CURVE = {
  series: [{ colour: "muted", dash: [4, 3] }, { colour: "accent" }, { colour: "accent", dots: 4 }],
  xLabel: years,
  legend: () => [key("—", "accent", say("now")), key("- -", "muted", say("close"))],
  readOut(term, last, now, pillar) {
    const move = now != null && last != null ? ` (${signed(100 * (now - last), 1)} bp)` : "";
    const rate = now ?? pillar;
    return `${years(term)}: ${rate == null ? `${say("close")} ${percent(last)}` : percent(rate)}${move}`;
  },
};

const SMILE = {
  series: [
    { colour: "muted", dash: [4, 3] },
    { colour: "accent" },
    { colour: "warn", dots: 5, hollow: true },
    { colour: "up", dots: 4 },
  ],
  xLabel: (strike) => number(strike, 0, 2),
  legend: () => [
    key("—", "accent", say("fit")),
    key("- -", "muted", say("grid")),
    key("●", "up", say("liquid")),
    key("○", "warn", say("illiquid")),
  ],
  readOut: (strike, ...vols) => `${number(strike, 2)}: ${vols.filter((vol) => vol != null).map(percent).join(" / ")}`,
};

/** A day's move is too small to see on a whole curve, so the one-year point's is written out. */
function drawYearsMove({ name, months, rates, last_close }) {
  const move = 100 * (rates[months.indexOf(12)] - last_close[months.indexOf(12)]);
  const label = $(`#curve-${name} header span`);
  label.textContent = Number.isNaN(move) ? "" : `${years(1)} ${signed(move, 1)} bp`;
}

export class Charts {
  #curves = new Map(["PRE", "IPCA", "DOC"].map((name) => [name, new Plot($(`#curve-${name}`), CURVE)]));
  #smile = new Plot($("#smile"), SMILE);
  #expiries = new Map();

  constructor() {
    $("#smile header").addEventListener("input", () => {
      this.offer(this.#expiries);
      this.#smile.clear(say("loading"));
      this.#drawSmile();
    });
  }

  /** `expiries` holds those of each underlying. */
  offer(expiries) {
    this.#expiries = expiries;
    fillOptions($("#underlying"), [...expiries.keys()].sort().map((name) => [name, name]));
    const days = [...(expiries.get($("#underlying").value) ?? [])].sort();
    if (!days.includes($("#expiry").value)) $("#expiry").value = "";
    fillOptions($("#expiry"), days.map((day) => [day, date(day)]));
  }

  async keepDrawing(isConnected) {
    for (;;) {
      if (isConnected() && !document.hidden) await this.#draw();
      await new Promise((resolve) => setTimeout(resolve, isConnected() ? REFRESH_MS : 100));
    }
  }

  restyle() {
    for (const plot of [...this.#curves.values(), this.#smile]) plot.clear();
    this.#draw();
  }

  #draw() {
    return Promise.all([this.#drawCurves(), this.#drawSmile()]);
  }

  async #drawCurves() {
    try {
      for (const curve of await get("curves")) {
        const terms = curve.months.map((months) => months / 12);
        const pillars = curve.pillars.map(([months, rate]) => [months / 12, rate]);
        const plot = this.#curves.get(curve.name);
        drawYearsMove(curve);
        if (curve.reason) plot.clear(curve.reason);
        else plot.show([pairs(terms, curve.last_close), pairs(terms, curve.rates), pillars]);
      }
    } catch (error) {
      for (const plot of this.#curves.values()) plot.clear(error.message);
    }
  }

  async #drawSmile() {
    const [underlying, expiry] = [$("#underlying").value, $("#expiry").value];
    if (!expiry) return this.#smile.clear(say("noOptions"));
    const smile = await get("smile", { underlying, expiry }).catch((error) => error);
    if (underlying !== $("#underlying").value || expiry !== $("#expiry").value) return;
    if (smile instanceof Error) return this.#smile.clear(smile.message);
    const trades = (isLiquid) =>
      smile.trades.filter((trade) => trade.is_liquid === isLiquid).map((trade) => [trade.strike, trade.vol]);
    const points = [pairs(smile.strikes, smile.published), pairs(smile.strikes, smile.from_trades), trades(false), trades(true)];
    if (points.some((series) => series.length)) this.#smile.show(points);
    else this.#smile.clear(say("noSmile"));
  }
}
