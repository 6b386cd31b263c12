// The side panel. It shows one view at a time, and remembers the way back.
import { $, make } from "./dom.js";
import { say } from "./language.js";
import { phrase } from "./phrases.js";

const panel = $("#panel");
const body = $("#panel .body");
let trail = [];
let visit = null;

/** A view is { title(), content(isShown) }. Its content is an array of nodes, or a promise of one. */
export function show(view) {
  trail = [view];
  showAgain();
}

export function showNext(view) {
  trail.push(view);
  showAgain();
}

export function showInstead(view) {
  trail.pop();
  showNext(view);
}

export async function showAgain() {
  const [view, own] = [trail.at(-1), (visit = {})];
  panel.hidden = !view;
  body.replaceChildren(make("p", "muted", say("loading")));
  if (!view) return;
  $("#panel h2").textContent = view.title();
  $("#back").hidden = trail.length < 2;
  const content = await orFailure(() => view.content(() => own === visit));
  if (own === visit) body.replaceChildren(...content.filter(Boolean));
}

export function hide() {
  trail = [];
  showAgain();
}

/** A part that is filled when its answer comes, so that it holds up and spoils no other. */
export function later(content, part = make("div")) {
  const own = (part.asked = {});
  part.replaceChildren(make("p", "muted", say("loading")));
  orFailure(content).then((nodes) => own === part.asked && part.replaceChildren(...nodes.filter(Boolean)));
  return part;
}

export const failure = (error) => make("p", "error", phrase(error.message));

async function orFailure(content) {
  try {
    return await content();
  } catch (error) {
    return [failure(error)];
  }
}

$("#back").addEventListener("click", () => {
  trail.pop();
  showAgain();
});
$("#refresh").addEventListener("click", showAgain);
$("#dismiss").addEventListener("click", hide);
