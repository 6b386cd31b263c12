// What the side panel's views are made of.
import { fillTable, make, onRow, signOf } from "./dom.js";
import { number, say, signed } from "./language.js";

const MOST_ROWS = 200;

export const section = (title, content) => (content ? [make("h3", "", title), content] : []);

/** Each entry is a word and its text. */
export const figures = (entries) =>
  make("dl", "", ...entries.map(([name, text]) => make("div", "", make("dt", "", say(name)), make("dd", "", text))));

export const money = (value) => [number(value, 2), "number"];

export const gain = (value) => [signed(value, 2), `number ${signOf(value)}`];

/** A heading is a word, or [word, class]. With no rows there is no table. */
export function table(headings, rows, onKey) {
  return rows.length ? refill(emptyTable(onKey), headings, rows) : null;
}

export function emptyTable(onKey) {
  const element = make("table", "", make("thead"), make("tbody"));
  if (onKey) onRow(element.tBodies[0], onKey);
  return make("div", "scrolls", element, make("p", "muted"));
}

export function refill(frame, headings, rows) {
  const words = headings.map((each) => (Array.isArray(each) ? [say(each[0]), each[1]] : say(each)));
  fillTable(frame.firstChild, words, rows.slice(0, MOST_ROWS));
  frame.lastChild.textContent = rows.length > MOST_ROWS ? say("more", number(rows.length - MOST_ROWS)) : "";
  return frame;
}
