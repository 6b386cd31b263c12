// The table of marks. Only the rows in view exist, so its cost does not grow with the book.
import { $, colour, compare, fillOptions, fillTable, onRow, set, signOf } from "./dom.js";
import { number, say, signed, time } from "./language.js";
import { phrase, sourceTitle } from "./phrases.js";
import { matcher } from "./search.js";

const ROW_HEIGHT = 22;
const FLASH_MS = 900;
const FIGURE_SPACE = "\u2007";
const STATE_STYLES = { fresh: "muted", stale: "warn strong", unpriced: "down strong" };

const figure = (name, width, decimals) => ({
  name,
  width,
  isNumber: true,
  value: ({ row }) => row[name],
  cell: (value) => [number(value, Math.abs(value) < 1000 ? decimals : 0), "number"],
});

const COLUMNS = [
  { name: "instrument", value: ({ name }) => name, cell: (name) => [name, "strong", name] },
  { name: "class", width: 84, value: ({ listing }) => listing?.asset_class, cell: (name) => [say(name ?? ""), "muted"] },
  { ...figure("pu", 138), cell: (pu) => [aligned(pu), "number strong pu", number(pu, 0, 8)] },
  { ...figure("change", 62), value: change, cell: (value) => [signed(value, 2), `number ${signOf(Math.round(100 * value))}`] },
  figure("rate", 68, 4),
  figure("vol", 56, 2),
  figure("delta", 68, 3),
  figure("dv01", 72, 4),
  { name: "source", width: 132, value: ({ row }) => row.source ?? row.reason, cell: (text, { row }) => (row.reason ? [phrase(text), "", phrase(text).data] : [sourceTitle(text), "", text]) },
  figure("level", 52, 0),
  { name: "state", width: 72, value: ({ row }, book) => book.stateOf(row), cell: (state) => [say(state), STATE_STYLES[state]] },
  { ...figure("time", 66), cell: (iso) => [time(iso), "number muted"] },
];
const NARROW = matchMedia("(max-width: 700px)");
const PHONE_COLUMNS = COLUMNS.filter(({ name }) => ["instrument", "pu", "change"].includes(name));
const columns = () => (NARROW.matches ? PHONE_COLUMNS : COLUMNS);

/** Six decimals or all eight, with the separators in line. */
function aligned(pu) {
  return number(pu, 8).replace(/0{1,2}$/, (zeros) => FIGURE_SPACE.repeat(zeros.length));
}

/** A swap's PU is the difference of two legs, so its change in % would mean nothing. */
function change({ row, listing }) {
  const isKnown = row.pu !== undefined && listing?.last_pu > 0 && listing.asset_class !== "swap";
  return isKnown ? 100 * (row.pu / listing.last_pu - 1) : undefined;
}

export class Marks {
  #scroller = $("#marks .body");
  #table = $("#marks table");
  #sort = { column: COLUMNS[0], direction: 1 };
  #book = null;
  #all = [];
  #shown = [];
  #flashes = new WeakMap();

  constructor(explain) {
    $("#marks header").addEventListener("input", () => this.#restart());
    this.#scroller.addEventListener("scroll", () => this.draw());
    new ResizeObserver(() => this.draw()).observe(this.#scroller);
    onRow(this.#table.tBodies[0], explain);
    const sortBy = (event) => {
      const column = columns()[event.target.cellIndex];
      if (!column || (event.type === "keydown" && event.key !== "Enter")) return;
      this.#sort = { column, direction: column === this.#sort.column ? -this.#sort.direction : 1 };
      this.#restart();
    };
    this.#table.tHead.addEventListener("click", sortBy);
    this.#table.tHead.addEventListener("keydown", sortBy);
  }

  get isSortedByFigure() {
    return Boolean(this.#sort.column.isNumber);
  }

  /** `found` is the book's `survey`. */
  arrange(book, found) {
    [this.#book, this.#all] = [book, found.instruments];
    const offer = (name, values, text = (value) => value) => {
      const options = [...values].map((value) => [value, text(value)]);
      fillOptions($(`#by-${name}`), [["", say("all", say(name))], ...options]);
    };
    offer("fund", [...found.funds].sort());
    offer("class", [...found.classes].sort(), say);
    offer("source", [...found.sources].sort(), sourceTitle);
    offer("level", ["1", "2", "3"], (level) => `${say("level")} ${level}`);
    offer("state", Object.keys(STATE_STYLES), say);
    this.#select();
  }

  draw() {
    const { clientHeight, scrollTop } = this.#scroller;
    const room = Math.max(Math.floor(clientHeight / ROW_HEIGHT) - 1, 1);
    const beyond = Math.max(this.#shown.length - room, 0);
    $("#extent").style.height = `${clientHeight + beyond * ROW_HEIGHT}px`;
    const first = Math.min(Math.round(scrollTop / ROW_HEIGHT), beyond);
    const inView = this.#shown.slice(first, first + room);
    const rows = inView.map((each) => ({
      key: each.name,
      className: this.#book.stateOf(each.row),
      cells: columns().map((column) => column.cell(column.value(each, this.#book), each)),
    }));
    fillTable(this.#table, columns().map((each) => [say(each.name), each.isNumber ? "number" : ""]), rows);
    columns().forEach((column, index) => {
      const heading = this.#table.tHead.rows[0].cells[index];
      const order = this.#sort.direction > 0 ? "ascending" : "descending";
      heading.tabIndex = 0;
      heading.style.width = column.width ? `${column.width}px` : "";
      heading.ariaSort = column === this.#sort.column ? order : null;
    });
    inView.forEach((each, index) => this.#flash(this.#table.tBodies[0].rows[index].querySelector(".pu"), each));
  }

  /** Cells are reused as rows scroll, so a flash follows its instrument and not its cell. */
  #flash(cell, { name, move, movedAt }) {
    const running = this.#flashes.get(cell);
    if (running?.name === name && running.movedAt === movedAt) return;
    running?.animation?.cancel();
    const age = performance.now() - movedAt;
    let animation;
    if (move && age < FLASH_MS) {
      const backgroundColor = [colour(`${signOf(move)}-wash`), "transparent"];
      animation = cell.animate({ backgroundColor }, { duration: FLASH_MS, delay: -age, easing: "ease-in" });
    }
    this.#flashes.set(cell, { name, movedAt, animation });
  }

  #restart() {
    this.#scroller.scrollTop = 0;
    this.#select();
  }

  #select() {
    const [matches, isOnlyHeld] = [matcher($("#search").value), $("#held").checked];
    const [fund, assetClass, source, level, state] = [...document.querySelectorAll("#marks select")].map((select) => {
      select.classList.toggle("set", Boolean(select.value));
      return select.value;
    });
    const passes = ({ searchable, row, listing }) =>
      matches(searchable) &&
      (!isOnlyHeld || Object.values(listing?.funds ?? {}).some(Boolean)) &&
      (!fund || Object.hasOwn(listing?.funds ?? {}, fund)) &&
      (!assetClass || listing?.asset_class === assetClass) &&
      (!source || row.source === source) &&
      (!level || row.level === Number(level)) &&
      (!state || this.#book.stateOf(row) === state);
    this.#shown = this.#sorted(this.#all.filter(passes));
    set($("#shown"), "textContent", say("shown", number(this.#shown.length), number(this.#all.length)));
    this.draw();
  }

  /** They come in order of name, which also breaks ties. Those with no value go last. */
  #sorted(instruments) {
    const { column, direction } = this.#sort;
    if (column === COLUMNS[0]) return direction > 0 ? instruments : instruments.reverse();
    const keyed = instruments.map((each) => ({ each, key: column.value(each, this.#book) }));
    const known = keyed.filter(({ key }) => key != null).sort((a, b) => direction * compare(a.key, b.key));
    return known.concat(keyed.filter(({ key }) => key == null)).map(({ each }) => each);
  }
}
