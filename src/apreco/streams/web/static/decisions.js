// What the desk writes to the log: an acknowledgement, an override and an approval.
import { asWriter, writer } from "./account.js";
import { $, fillOptions, make } from "./dom.js";
import { ask } from "./forms.js";
import { date, number, parseNumber, say, signed } from "./language.js";
import { phrase } from "./phrases.js";
import { post } from "./server.js";

const FIELDS = ["price", "rate", "percent", "vol", "net_value"];
const DOUBLE_CLICK_MS = 400; // So that one does not confirm what nobody has read.
const DAY_MS = 86_400_000;

export function acknowledge(alert) {
  const dialog = $("#acknowledge");
  const { author, note } = dialog.querySelector("form").elements;
  author.value = writer() ?? localStorage.getItem("author") ?? "";
  author.readOnly = Boolean(writer());
  note.value = "";
  dialog.querySelector(".subject").replaceChildren(phrase(alert.message));
  return ask(dialog, () => {
    if (!writer()) localStorage.setItem("author", author.value);
    return post("acknowledgements", { alert: alert.id, alert_version: alert.version, author: author.value, note: note.value || null });
  });
}

/** `what` is the node that says what is being approved. */
export async function approve(decision, day, what) {
  if (!(await asWriter())) return undefined;
  const dialog = $("#approve");
  dialog.querySelector("form").reset();
  dialog.querySelector(".subject").replaceChildren(what);
  return ask(dialog, ({ note }) => post("approvals", { date: day, decision, note: note.value || null }));
}

/** The first submission only shows the PU that would follow. Given the `standing` override, it withdraws that. */
export async function override(book, instrument, day, standing) {
  if (!(await asWriter())) return undefined;
  const dialog = $("#override");
  const form = dialog.querySelector("form");
  const [given, review, send] = [form.elements, form.querySelector(".review"), form.querySelector("[type=submit]")];
  let reviewed = null;
  const { row, listing } = book.instruments.get(instrument) ?? {};
  const label = (field) => (field === "price" && row?.currency ? say("priceAbroad", row.currency) : say(`field.${field}`));
  fillOptions(given.field, FIELDS.map((field) => [field, label(field)]));
  fillOptions(given.day, book.status.days.map((each) => [each, date(each)]));
  form.reset();
  given.field.value = listing?.asset_class === "swap" ? "net_value" : "price";
  given.day.value = given.expiry.value = day;
  given.figures.hidden = given.figures.disabled = Boolean(standing);
  form.querySelector("h2").textContent = say(standing ? "withdraw" : "override");
  form.querySelector(".subject").textContent = instrument;
  form.oninput = (event) => {
    if (event?.target === given.day) given.expiry.value = given.day.value;
    given.expiry.min = given.day.value;
    reviewed = null;
    review.replaceChildren();
    send.textContent = say("review");
  };
  form.oninput();

  function asked() {
    const common = { date: given.day.value, instrument, reason: given.reason.value };
    const eve = new Date(Date.parse(common.date) - DAY_MS).toISOString().slice(0, 10);
    if (standing) return { ...common, field: standing.field, value: standing.value, expiry: eve };
    return { ...common, field: given.field.value, value: parseNumber(given.amount.value), expiry: given.expiry.value };
  }

  return ask(dialog, async () => {
    const body = asked();
    if (reviewed === JSON.stringify(body)) return post("overrides", body);
    review.replaceChildren(...effects(await post("overrides", { ...body, dry_run: true }), body, book));
    reviewed = JSON.stringify(body);
    send.textContent = say("confirm");
    await new Promise((resolve) => setTimeout(resolve, DOUBLE_CLICK_MS));
    return false;
  });
}

function effects({ before, after, is_waiting }, { date: day, expiry }, book) {
  const pu = (row) => (row?.pu === undefined ? say("unpriced") : number(row.pu, 2, 8));
  const move = before.pu > 0 && after?.pu >= 0 ? ` (${signed(100 * (after.pu / before.pu - 1), 2)}%)` : "";
  return [
    make("p", "strong", `PU ${pu(before)} → ${pu(after)}${move}`),
    expiry < day ? "" : make("p", "", say("inForce", date(day), date(expiry))),
    is_waiting ? make("p", "warn", say("willWait")) : "",
    day <= book.close?.date ? make("p", "warn", say("closeAgainAfter", date(day))) : "",
  ];
}
