// Calls to the public API. A request is `{path, body}`, `{path, files, query}` or `{path, method}`.

import { recall, remember } from "./state.js";

/** A refusal: the service's problem details, or the page's own in the same form. */
export class Problem extends Error {
  constructor({ detail, code, errors = [], question }) {
    super(detail);
    Object.assign(this, { code, errors, question });
  }
}

let key = recall("key");
let asking = null;

/** Resolves to whether a key was given. Requests that wait together share one dialog. */
function askForKey() {
  asking ??= new Promise((resolve) => {
    const [dialog, input, fault] = ["key", "key-input", "key-fault"].map((id) => document.getElementById(id));
    fault.textContent = key ? "The service does not know that key." : "";
    dialog.returnValue = input.value = "";
    dialog.onclose = () => {
      if (dialog.returnValue) remember("key", (key = input.value.trim()));
      asking = null;
      resolve(Boolean(dialog.returnValue));
    };
    dialog.showModal();
  });
  return asking;
}

function address({ path, query = {} }) {
  const url = new URL(`v1/${path}`, document.baseURI);
  for (const [name, value] of Object.entries(query)) {
    for (const each of [value ?? []].flat()) url.searchParams.append(name, each);
  }
  return url.href;
}

function content({ body, files }) {
  if (!files) return body && new Blob([JSON.stringify(body)], { type: "application/json" });
  const form = new FormData();
  for (const [name, file] of Object.entries(files)) form.append(name, file);
  return form;
}

async function send(request, accept, signal) {
  const body = content(request);
  const method = request.method ?? (body ? "POST" : "GET");
  const offered = key;
  const headers = { Accept: accept, ...(key && { Authorization: `Bearer ${key}` }) };
  const response = await fetch(address(request), { method, headers, body, signal }).catch(() => {
    signal?.throwIfAborted();
    const files = request.files ? " If the file has changed since you chose it, choose it again." : "";
    throw new Problem({ detail: `The service can't be reached. Check that it is running, and try again.${files}` });
  });
  if (response.ok) return response;
  if (response.status === 401 && (key !== offered || (await askForKey()))) return send(request, accept, signal);
  // A proxy may answer in place of the service, in a form of its own.
  const problem = await response.json().catch(() => ({}));
  throw new Problem({ detail: `The service answered with status ${response.status}.`, ...problem });
}

export async function ask(request, signal) {
  const response = await send(request, "application/json", signal);
  return response.status === 204 ? null : response.json();
}

export const askForCsv = async (request) => (await send(request, "text/csv")).blob();

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

/** The request as a POSIX shell command, without the key itself. `bodyFile` names a file that holds the body. */
export function curl(request, bodyFile) {
  const parts = [`curl -sS ${quoted(address(request))}`];
  if (key) parts.push('-H "Authorization: Bearer $LIFECAST_KEY"');
  for (const [name, file] of Object.entries(request.files ?? {})) {
    parts.push(`-F ${quoted(`${name}=@"${file.name.replace(/["\\]/g, "\\$&")}"`)}`);
  }
  if (request.body) {
    const data = bodyFile ? `@${bodyFile}` : quoted(JSON.stringify(request.body));
    parts.push("-H 'Content-Type: application/json'", `-d ${data}`);
  }
  return parts.join(" \\\n  ");
}
