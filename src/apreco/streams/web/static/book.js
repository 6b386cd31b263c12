// What one connection has told. The server has applied the version rule: the last row stands.
import { searchable } from "./search.js";

export class Book {
  status = null;
  close = null;
  /** Of the latest mark, in milliseconds. */
  markedAt = 0;
  /** By name: { name, searchable, row, listing, move, movedAt }. */
  instruments = new Map();
  alerts = new Map();
  acknowledgements = new Map();
  liquidity = new Map();
  valuations = new Map();
  /** The topics with news. `shape` is any change of the marks but in their figures. */
  changed = new Set();

  setStatus(status) {
    if (status.date !== this.status?.date) {
      this.markedAt = 0;
      this.changeAll();
    }
    this.status = status;
  }

  changeAll() {
    this.changed = new Set(["shape", "marks", "alerts", "liquidity", "funds"]);
  }

  take(row) {
    switch (row.type) {
      case "mark":
      case "unpriced":
        return this.#price(row);
      case "listing":
        Object.assign(this.#instrument(row.instrument), {
          listing: row,
          searchable: searchable(row.instrument, row.issuer, row.underlying),
        });
        return this.changed.add("shape");
      case "alert":
        return this.#put(this.alerts, row.id, row, "alerts");
      case "acknowledgement":
        return this.#put(this.acknowledgements, row.alert, row, "alerts");
      case "liquidity":
        return this.#put(this.liquidity, row.instrument, row, "liquidity");
      case "valuation":
        return this.#put(this.valuations, row.fund, row, "funds");
      case "close":
        if (!(this.close?.version > row.version || this.close?.date > row.date)) this.close = row;
    }
  }

  isShown({ row, listing }) {
    return Boolean(row) && (listing?.in_book || !this.#isOld(row));
  }

  /** A mark of an earlier day, which its worker has yet to replace, is stale whatever it says. */
  stateOf(row) {
    if (row.type === "unpriced") return "unpriced";
    return row.stale || this.#isOld(row) ? "stale" : "fresh";
  }

  acknowledgementOf(alert) {
    const seen = this.acknowledgements.get(alert.id);
    return alert.state === "open" && seen?.alert_version < alert.version ? undefined : seen;
  }

  isNew(alert) {
    return alert.state === "open" && !this.acknowledgementOf(alert);
  }

  #isOld(row) {
    return row.date < this.status.date;
  }

  #price(row) {
    const instrument = this.#instrument(row.instrument);
    const old = instrument.row;
    instrument.row = row;
    if (row.time && row.date === this.status.date) this.markedAt = Math.max(this.markedAt, Date.parse(row.time));
    if (old?.pu !== undefined && row.pu !== undefined && row.pu !== old.pu) {
      instrument.move = row.pu - old.pu;
      instrument.movedAt = performance.now();
    }
    const isAlike =
      old?.date === row.date && old.source === row.source && old.level === row.level && old.stale === row.stale;
    this.changed.add(isAlike ? "marks" : "shape");
  }

  #instrument(name) {
    if (!this.instruments.has(name)) {
      this.instruments.set(name, { name, searchable: searchable(name), row: null, listing: null, move: 0, movedAt: 0 });
    }
    return this.instruments.get(name);
  }

  #put(rows, key, row, topic) {
    rows.set(key, row);
    this.changed.add(topic);
  }
}

/** Topics keep the last row of a fund that is gone, or of an option that was sold. */
export function ofLatestDay(rows) {
  const all = [...rows.values()];
  const latest = all.reduce((date, row) => (row.date > date ? row.date : date), "");
  return all.filter((row) => row.date === latest);
}
