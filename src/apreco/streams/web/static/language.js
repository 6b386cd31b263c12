// Words, numbers and dates, in English or Portuguese. Times are always São Paulo's.
import { WORDS } from "./words.js";

const LOCALES = ["en", "pt-BR"];
const CLOCK = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium", timeZone: "America/Sao_Paulo" });
const CALENDAR = new Intl.DateTimeFormat("sv", { timeZone: "America/Sao_Paulo" }); // Sweden writes ISO dates.
const formats = new Map();
let chosen = (localStorage.getItem("language") ?? navigator.language).startsWith("pt") ? 1 : 0;

export const isPortuguese = () => chosen === 1;

export function switchLanguage() {
  chosen = 1 - chosen;
  localStorage.setItem("language", LOCALES[chosen]);
  formats.clear();
}

export function translatePage() {
  document.documentElement.lang = LOCALES[chosen];
  for (const each of document.querySelectorAll("[data-word]")) each.textContent = say(each.dataset.word);
  for (const each of document.querySelectorAll("[data-label]")) {
    each.ariaLabel = each.placeholder = each.title = say(each.dataset.label);
  }
}

/** A key with no entry, such as a new product's figure, is shown as it is. */
export function say(key, ...values) {
  if (!Object.hasOwn(WORDS, key)) return key.replace(/^part\./, "").replaceAll("_", " ");
  return WORDS[key][chosen].replace(/\{(\d)\}/g, (_, index) => values[index]);
}

export function number(value, fewest = 0, most = fewest, signDisplay = "negative") {
  if (value == null) return "";
  const key = `${fewest} ${most} ${signDisplay}`;
  if (!formats.has(key)) {
    const digits = { minimumFractionDigits: fewest, maximumFractionDigits: most, signDisplay };
    formats.set(key, new Intl.NumberFormat(LOCALES[chosen], digits));
  }
  return formats.get(key).format(value);
}

export const signed = (value, decimals) => number(value, decimals, decimals, "exceptZero");

/** As typed. "1.500" on the Portuguese page and "1,500" on the English one could be two numbers. */
export function parseNumber(typed) {
  const [group, point] = chosen ? [".", ","] : [",", "."];
  const text = typed.trim().replace("−", "-");
  const isGrouped = new RegExp(`^[-+]?[1-9]\\d{0,2}([${group}]\\d{3})+([${point}]\\d+)?$`).test(text);
  if (isGrouped && text.includes(point)) return Number(text.replaceAll(group, "").replace(",", "."));
  if (!isGrouped && /^[-+]?\d+([.,]\d+)?$/.test(text)) return Number(text.replace(",", "."));
  throw new Error(say("badNumber", typed));
}

export const date = (iso) => (chosen ? iso.split("-").reverse().join("/") : iso);

export const today = () => CALENDAR.format(new Date());

export const time = (iso) => (iso ? CLOCK.format(new Date(iso)) : "");
