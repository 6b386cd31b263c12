// Requests and the stream. EventSource cannot send a token, so the stream is read through fetch.

const SILENCE_MS = 10_000; // The server sends its status every second.
const CATCHING_UP_MS = 120_000;
const LONGEST_WAIT_MS = 150_000; // A close may take two minutes.
const LONGEST_PAUSE_MS = 5_000;

export const keepToken = (token) => sessionStorage.setItem("token", token);

function request(path, options = {}, token = sessionStorage.getItem("token")) {
  const headers = { ...options.headers, ...(token && { Authorization: `Bearer ${token}` }) };
  return fetch(`api/${path}`, { signal: AbortSignal.timeout(LONGEST_WAIT_MS), ...options, headers });
}

async function accepted(pending) {
  const response = await pending;
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({ error: `HTTP ${response.status}` }));
  throw Object.assign(new Error(error), { status: response.status });
}

const withQuery = (path, query) => `${path}?${new URLSearchParams(query)}`;

export const get = async (path, query = {}, token) => (await accepted(request(withQuery(path, query), {}, token))).json();

export async function post(path, body) {
  const headers = { "Content-Type": "application/json" };
  return (await accepted(request(path, { method: "POST", headers, body: JSON.stringify(body) }))).json();
}

/** A plain link could not send the token. */
export async function download(path, query) {
  const response = await accepted(request(withQuery(path, query)));
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await response.blob());
  link.download = response.headers.get("Content-Disposition").split('"')[1];
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), LONGEST_WAIT_MS);
}

/** For ever. `listen` gives the handlers for one connection, by the name of the event. */
export async function follow(listen, onLost, askForToken) {
  for (let pause = 250; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
    const handlers = listen();
    try {
      for await (const [name, data] of events(askForToken)) {
        if (name === "synced") pause = 250;
        await handlers[name]?.(JSON.parse(data));
      }
    } catch (error) {
      console.warn("stream:", error);
    }
    onLost();
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
}

async function* events(askForToken) {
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
