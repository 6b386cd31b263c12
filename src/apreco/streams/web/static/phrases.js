// Alerts and reasons come in English. The server puts them into Portuguese, a batch at a time.
import { isPortuguese } from "./language.js";
import { get, post } from "./server.js";

const MOST_KEPT = 20_000;
const LONGEST_TEXT = 5_000;
const [MOST_TEXTS, MOST_CHARACTERS] = [500, 10_000]; // They fit one request, however they are encoded.
const known = new Map();
const waiting = new Map();
let [titles, sources] = [{}, {}];
let isAsking = false;

/** A text node, which changes by itself when its translation comes. */
export function phrase(text) {
  const node = new Text(isPortuguese() ? (known.get(text) ?? text) : text);
  if (isPortuguese() && text && text.length <= LONGEST_TEXT && !known.has(text)) {
    waiting.set(text, [...(waiting.get(text) ?? []), node]);
    if (!isAsking) askForAll();
  }
  return node;
}

export async function learnRules() {
  [titles, sources] = await Promise.all([get("rules").catch(() => titles), get("sources").catch(() => sources)]);
}

export const sourceTitle = (source) => (isPortuguese() && Object.hasOwn(sources, source) ? sources[source] : source);

export const ruleTitle = (rule) =>
  Object.hasOwn(titles, rule) ? titles[rule][Number(isPortuguese())] : rule.replaceAll("_", " ");

async function askForAll() {
  isAsking = true;
  await null; // The rest of this drawing joins the batch.
  if (known.size > MOST_KEPT) known.clear();
  while (waiting.size) {
    let characters = 0;
    const texts = [...waiting.keys()].slice(0, MOST_TEXTS).filter((text) => (characters += text.length) <= MOST_CHARACTERS);
    const translated = await post("translations", { texts }).catch(() => []);
    translated.forEach((text, index) => known.set(texts[index], text));
    for (const text of texts) {
      for (const node of waiting.get(text)) node.data = known.get(text) ?? text;
      waiting.delete(text);
    }
  }
  isAsking = false;
}
