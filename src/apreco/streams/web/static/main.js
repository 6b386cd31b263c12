// Joins the stream to the panels. News is drawn a few times a second, however fast it comes.
import { askForToken, drawAccount, learnCaller } from "./account.js";
import { drawAlerts } from "./alerts.js";
import { Book } from "./book.js";
import { Charts } from "./charts.js";
import { closingView } from "./closing.js";
import { $, onRow } from "./dom.js";
import { instrumentView } from "./explanation.js";
import { fundView } from "./fund.js";
import { drawFunds } from "./funds.js";
import { drawHeader } from "./header.js";
import { switchLanguage, translatePage } from "./language.js";
import { drawLiquidity } from "./liquidity.js";
import { Marks } from "./marks.js";
import { hide, show, showAgain } from "./panel.js";
import { learnRules } from "./phrases.js";
import { follow } from "./server.js";
import { survey } from "./survey.js";

const DRAW_MS = 150;
const REST_PER_MS_OF_ARRANGING = 15; // A large book is sorted less often, and scrolling stays smooth.

const now = () => book;
const explainPrice = (name) => name && show(instrumentView(name, now));
const showFund = (name) => show(fundView(name, now));
const showEither = (name) => (book.valuations.has(name) ? showFund : explainPrice)(name);
const marks = new Marks(explainPrice);
const charts = new Charts();
let book = null;
let states = null;
let isLost = false;
let isPressed = false;
let arrangeAt = 0;

function draw() {
  if (book) drawPanels(book.changed);
  drawHeader(book, states, isLost);
  drawAccount();
}

function drawPanels(changed) {
  if (changed.delete("marks")) {
    if (marks.isSortedByFigure) changed.add("shape");
    marks.draw();
  }
  // Nothing moves from under a click.
  if (changed.has("shape") && !isPressed && performance.now() >= arrangeAt) arrange();
  else if (changed.has("shape")) marks.draw();
  if (!isPressed && changed.delete("alerts")) drawAlerts(book, showEither);
  if (changed.delete("liquidity")) drawLiquidity(book);
  if (changed.delete("funds")) drawFunds(book);
}

function arrange() {
  const began = performance.now();
  const found = survey(book);
  book.changed.delete("shape");
  states = found.states;
  marks.arrange(book, found);
  charts.offer(found.expiries);
  arrangeAt = performance.now() + REST_PER_MS_OF_ARRANGING * (performance.now() - began);
}

function drawAll() {
  if (book) {
    book.changeAll();
    arrange();
  }
  draw();
}

/** Each connection fills a book of its own, which replaces the old one only when it is whole. */
function listen() {
  const coming = new Book();
  return {
    status: (status) => coming.setStatus(status),
    rows: (rows) => rows.forEach((row) => coming.take(row)),
    async synced() {
      await Promise.all([learnRules(), learnCaller()]);
      [book, isLost] = [coming, false];
      drawAll();
    },
  };
}

function setTheme(theme) {
  document.documentElement.dataset.theme = theme;
}

$("#theme").addEventListener("click", () => {
  const theme = document.documentElement.dataset.theme === "dark" ? "light" : "dark";
  localStorage.setItem("theme", theme);
  setTheme(theme);
  charts.restyle();
});
$("#language").addEventListener("click", () => {
  switchLanguage();
  translatePage();
  drawAll();
  charts.restyle();
  showAgain();
});
$("#to-close").addEventListener("click", () => book && show(closingView(now)));
onRow($("#liquidity tbody"), explainPrice);
onRow($("#funds tbody"), showFund);
for (const part of [$("#alerts .body"), $("#marks tbody")]) {
  part.addEventListener("pointerdown", (event) => (isPressed = event.button === 0));
}
for (const name of ["pointerup", "pointercancel", "pointermove", "blur"]) {
  addEventListener(name, (event) => (isPressed &&= Boolean(event.buttons)));
}
addEventListener("keydown", (event) => {
  if (event.key === "Escape" && !$("dialog[open]")) hide();
  if (event.key === "/" && !event.target.matches("input")) {
    event.preventDefault();
    $("#search").select();
  }
});

setTheme(localStorage.getItem("theme") ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light"));
translatePage();
draw();
setInterval(draw, DRAW_MS);
charts.keepDrawing(() => Boolean(book) && !isLost);
follow(listen, () => (isLost = true), askForToken);
