// One pass over the book, for what the filters offer and the header counts.
import { compare } from "./dom.js";

const byName = new WeakMap();

export function survey(book) {
  if (byName.get(book)?.length !== book.instruments.size) {
    byName.set(book, [...book.instruments.values()].sort((a, b) => compare(a.name, b.name)));
  }
  const found = {
    instruments: byName.get(book).filter((each) => book.isShown(each)),
    states: { fresh: 0, stale: 0, unpriced: 0 },
    funds: new Set(book.valuations.keys()),
    classes: new Set(),
    sources: new Set(),
    expiries: new Map(),
  };
  for (const { row, listing } of found.instruments) {
    found.states[book.stateOf(row)] += 1;
    if (row.source) found.sources.add(row.source);
    if (listing?.asset_class) found.classes.add(listing.asset_class);
    for (const fund in listing?.funds) found.funds.add(fund);
    if (listing?.smile) {
      const [underlying, expiry] = listing.smile;
      if (!found.expiries.has(underlying)) found.expiries.set(underlying, new Set());
      found.expiries.get(underlying).add(expiry);
    }
  }
  return found;
}
