// Who is at the page. The token stays in this tab and is sent as a header, never as a cookie.
import { $, set } from "./dom.js";
import { ask } from "./forms.js";
import { say } from "./language.js";
import { get, keepToken } from "./server.js";

let caller = { writer: null, has_writers: true };

export const writer = () => caller.writer;

export async function learnCaller() {
  caller = await get("me").catch(() => caller);
}

export function drawAccount() {
  set($("#account"), "textContent", caller.writer ? say("signOut", caller.writer) : say("signIn"));
}

/** Resolves to whether somebody who may write is signed in, after asking if nobody was. */
export const asWriter = async () => Boolean(caller.writer ?? (await askForToken(true)));

export function askForToken(isToWrite = false) {
  const dialog = $("#sign-in");
  dialog.querySelector("form").reset();
  dialog.querySelector("h2").textContent = say(isToWrite ? "needsWriter" : "needsToken");
  dialog.querySelector(".subject").textContent = isToWrite && !caller.has_writers ? say("noWriters") : "";
  return ask(dialog, async ({ token }) => {
    const found = await get("me", {}, token.value).catch((error) => {
      throw error.status === 401 ? new Error(say("wrongToken")) : error;
    });
    if (isToWrite && !found.writer) throw new Error(say("notAWriter"));
    keepToken(token.value);
    return (caller = found);
  });
}

$("#account").addEventListener("click", () => {
  if (!caller.writer) return askForToken(true);
  keepToken("");
  location.reload();
});
