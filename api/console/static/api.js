// Requests to the twin. Paths are relative, so the console works behind a proxy that adds a prefix.

import { inDisplayUnits } from "./units.js";
import { say } from "./words.js";

const KEY = "baftwin-token";
const READ_SECONDS = 10;
const COMPUTE_SECONDS = 300;

export class Problem extends Error {
  /** `status` is 0 where no answer came. */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const token = () => sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY);

export function signIn(secret, remember) {
  (remember ? localStorage : sessionStorage).setItem(KEY, secret);
}

export function signOut() {
  sessionStorage.removeItem(KEY);
  localStorage.removeItem(KEY);
}

async function request(path, options, patience, parse = (text) => JSON.parse(text, inDisplayUnits)) {
  const headers = new Headers({ Prefer: "for-people", ...options.headers });
  try {
    if (token()) headers.set("Authorization", `Bearer ${token()}`);
  } catch {
    throw new Problem(401, "No header can carry this token");
  }
  let response, body;
  try {
    response = await fetch(path, {
      ...options,
      headers,
      cache: "no-store",
      signal: AbortSignal.timeout(patience * 1000),
    });
    body = (response.ok ? parse : JSON.parse)(await response.text());
  } catch {
    throw new Problem(response?.status === 401 ? 401 : 0, say("no_answer"));
  }
  if (!response.ok) throw new Problem(response.status, body.detail ?? response.statusText);
  return body;
}

export const get = (path, { slow = false } = {}) => request(path, {}, slow ? COMPUTE_SECONDS : READ_SECONDS);

export const getText = (path) => request(path, {}, COMPUTE_SECONDS, String);

export const send = (method, path, body) =>
  request(
    path,
    { method, body: JSON.stringify(body), headers: { "Content-Type": "application/json" } },
    COMPUTE_SECONDS,
  );

export const post = (path, body) => send("POST", path, body);

export const filterPath = (id, rest) => `v1/filters/${encodeURIComponent(id)}/${rest}`;

/** The source that last sent a signal, of all or of those that serve the filter `near`. */
export const senderOf = async (signal, near = "plant") =>
  (await get(`console/sender?${new URLSearchParams({ signal, near })}`)).source;

/** An answer that is fetched again when the twin has stepped, though no more often than every `pause` seconds. */
export class Feed {
  value = null;
  error = null;
  #version = null;
  #asked = -Infinity;
  #ticket = 0;
  #busy = false;

  constructor(pause, load, changed) {
    Object.assign(this, { pause, load, changed });
  }

  async refresh(version, { now = false } = {}) {
    const resting = performance.now() - this.#asked < this.pause * 1000;
    if (!now && (this.#busy || resting || (version === this.#version && !this.error))) return;
    const ticket = ++this.#ticket;
    this.#busy = true;
    const outcome = await this.load().then(
      (value) => ({ value, error: null }),
      (error) => ({ error }),
    );
    if (ticket !== this.#ticket) return;
    Object.assign(this, outcome);
    [this.#busy, this.#version, this.#asked] = [false, version, performance.now()];
    this.changed();
  }
}
