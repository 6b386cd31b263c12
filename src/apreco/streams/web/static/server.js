// Requests and the stream. EventSource cannot send a token, so the stream is read through fetch.
import { $ } from "./dom.js";

const SILENCE_MS = 10_000; // The server sends its status every second.
const CATCHING_UP_MS = 120_000;
const LONGEST_PAUSE_MS = 5_000;

function request(path, options = {}) {
  const token = sessionStorage.getItem("token");
  const headers = { ...options.headers, ...(token && { Authorization: `Bearer ${token}` }) };
  return fetch(`api/${path}`, { ...options, headers });
}

async function answer(pending) {
  const response = await pending;
  const body = await response.json();
  if (!response.ok) throw new Error(body.error);
  return body;
}

export const get = (path, query = {}) =>
  answer(request(`${path}?${new URLSearchParams(query)}`, { signal: AbortSignal.timeout(30_000) }));

export function post(path, body) {
  const headers = { "Content-Type": "application/json" };
  return answer(request(path, { method: "POST", headers, body: JSON.stringify(body) }));
}

/** For ever. `listen` gives the handlers for one connection, by the name of the event. */
export async function follow(listen, onLost) {
  for (let pause = 250; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
    const handlers = listen();
    try {
      for await (const [name, data] of events()) {
        if (name === "synced") pause = 250;
        handlers[name]?.(JSON.parse(data));
      }
    } catch (error) {
      console.warn("stream:", error);
    }
    onLost();
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
}

async function* events() {
  const abort = new AbortController();
  let watchdog = setTimeout(() => abort.abort(), CATCHING_UP_MS);
  try {
    const response = await request("stream", { signal: abort.signal });
    if (response.status === 401) await askForToken();
    if (!response.ok) return;
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    for (let rest = ""; ; ) {
      clearTimeout(watchdog);
      watchdog = setTimeout(() => abort.abort(), SILENCE_MS);
      const { value, done } = await reader.read();
      if (done) return;
      const blocks = (rest + value).split("\n\n");
      rest = blocks.pop();
      for (const block of blocks) yield block.match(/^event: (\w+)\ndata: (.*)$/s).slice(1);
    }
  } finally {
    clearTimeout(watchdog);
    abort.abort();
  }
}

function askForToken() {
  const dialog = $("#sign-in");
  const form = dialog.querySelector("form");
  form.reset();
  form.onsubmit = (event) => {
    event.preventDefault();
    sessionStorage.setItem("token", form.elements.token.value);
    dialog.close();
  };
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = resolve));
}
