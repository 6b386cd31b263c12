// One instrument's PU over the day, and at its last closes.
import { make } from "./dom.js";
import { date, number, say, time } from "./language.js";
import { sourceTitle } from "./phrases.js";
import { Plot } from "./plot.js";
import { get } from "./server.js";

const SECONDS_BETWEEN_TICKS = [5, 15, 60, 300, 900, 1800, 3600, 7200, 14_400];
const pu = (value) => number(value, 2, 8);
const clock = (seconds) => time(1000 * seconds);
const axis = { yLabel: (value) => number(value, 0, 6), yWidth: 66 };
const frame = (id) => Object.assign(make("section", "", make("header", "", make("h2")), make("div", "plot"), make("footer")), { id });
const [dayFrame, closesFrame] = [frame("day-prices"), frame("past-closes")];
let shown = { day: [], closes: [] };

const dayPlot = new Plot(dayFrame, {
  ...axis,
  series: [{ colour: "accent", stepped: true }, { colour: "accent", dots: 3 }],
  xSteps: SECONDS_BETWEEN_TICKS,
  xLabel: (seconds) => (seconds % 60 ? clock(seconds) : clock(seconds).slice(0, 5)),
  legend: () => [`${time(shown.day.at(-1)[0])}: ${pu(shown.day.at(-1)[1])}`],
  readOut: (seconds, value) => `${clock(seconds)}: ${pu(value)}`,
});

const closesPlot = new Plot(closesFrame, {
  ...axis,
  series: [{ colour: "accent" }, { colour: "accent", dots: 5 }],
  xSteps: [1, 2, 5, 10, 20],
  xLabel: (place) => (shown.closes[place] ? date(shown.closes[place].price.date) : ""),
  legend: () => [closeOf(shown.closes.length - 1)],
  readOut: closeOf,
});

function closeOf(place) {
  const { price } = shown.closes[place];
  return `${date(price.date)}: ${price.type === "mark" ? `${pu(price.pu)} (${sourceTitle(price.source)})` : say("unpriced")}`;
}

/** The two charts are made once, and move to whichever instrument is shown. */
export async function history(instrument, isShown) {
  const found = await get("history", { instrument });
  if (!isShown()) return [];
  shown = found;
  dayFrame.querySelector("h2").textContent = say("overTheDay");
  closesFrame.querySelector("h2").textContent = say("pastCloses");
  draw(dayPlot, found.day.map(([moment, value]) => [Date.parse(moment) / 1000, value]));
  draw(closesPlot, found.closes.map(({ price }, place) => [place, price.pu ?? null]));
  return [make("div", "pair", dayFrame, closesFrame)];
}

function draw(plot, points) {
  plot.clear(say("noPrices"));
  if (points.length) plot.show([points, points.length > 60 ? [] : points]);
}
