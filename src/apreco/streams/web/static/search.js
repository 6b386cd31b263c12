// Search ignores case and accents, and wants every word that was typed.

export const searchable = (...texts) =>
  texts.filter(Boolean).join(" ").normalize("NFD").replace(/\p{M}/gu, "").toUpperCase();

export function matcher(typed) {
  const words = searchable(typed).split(/\s+/).filter(Boolean);
  return (text) => words.every((word) => text.includes(word));
}
