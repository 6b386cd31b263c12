// The top line, and the banner that says when the prices cannot be trusted to be current.
import { $, make, set } from "./dom.js";
import { date, number, say, time, today } from "./language.js";

const BEHIND_FROM = 50_000; // Records: more than one cycle takes in.

export function drawHeader(book, states, isLost) {
  const trouble = isLost ? say("lost") : book && troubleOf(book.status);
  set($("#banner"), "textContent", trouble || "");
  set($("#banner"), "hidden", !trouble);
  document.body.classList.toggle("lost", isLost);
  const [word, style] = link(book, isLost, trouble);
  set($("#link"), "textContent", say(word));
  set($("#link"), "className", `pill ${style}`);
  if (!book) return;

  const { status, close } = book;
  set($("#day"), "textContent", status.date ? `${date(status.date)} ${time(clockOf(book, isLost))}` : say("noDay"));
  set($("#last-close"), "textContent", close ? say("lastClose", date(close.date), close.revision) : "");
  const alerts = [...book.alerts.values()].filter((alert) => book.isNew(alert)).length;
  const count = (name, size, style) => make("span", size ? style : "muted", say(name, number(size)));
  $("#counts").replaceChildren(
    count("instrumentCount", states.fresh + states.stale + states.unpriced, ""),
    count("staleCount", states.stale, "warn strong"),
    count("unpricedCount", states.unpriced, "down strong"),
    count("newAlertCount", alerts, "down strong"),
  );
  set(document, "title", alerts ? `(${alerts}) apreco` : "apreco");
}

/** Today's is the wall clock. Another day has only its events, and marks come sooner than the status. */
function clockOf({ status, markedAt }, isLost) {
  if (status.is_closed) return status.time;
  const latest = Math.max(Date.parse(status.time), markedAt);
  return status.date === today() && !isLost ? Math.max(latest, Date.now()) : latest;
}

function troubleOf({ lag, feed_is_late, quiet_seconds }) {
  if (lag === null) return say("logAway");
  if (lag > BEHIND_FROM) return say("behind", number(lag));
  return feed_is_late && say("feedLate", number(quiet_seconds));
}

function link(book, isLost, trouble) {
  if (isLost) return ["offline", "down"];
  if (!book) return ["connecting", "muted"];
  if (trouble) return ["late", "warn"];
  return book.status.is_closed ? ["closed", "muted"] : ["live", "up"];
}
