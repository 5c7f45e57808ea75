// Calls to the public API. A request is `{path, body}`, `{path, files, query}` or `{path, method}`.

import { Problem } from "./problem.js";

const MOST_REMEMBERED = 60;

/** The key is no part of the project, and lasts only as long as the tab. Storage may be forbidden. */
function keptKey(given) {
  try {
    if (given) sessionStorage.setItem("lifecast.key", given);
    return sessionStorage.getItem("lifecast.key");
  } catch {
    return given;
  }
}

let key = keptKey();
let asking = null;

/** Resolves to whether a key was given. Requests that wait together share one dialog. */
function askForKey() {
  asking ??= new Promise((resolve) => {
    const [dialog, input, fault] = ["key", "key-input", "key-fault"].map((id) => document.getElementById(id));
    fault.textContent = key ? "The service does not know that key." : "";
    dialog.returnValue = input.value = "";
    dialog.onclose = () => {
      if (dialog.returnValue) key = keptKey(input.value.trim());
      asking = null;
      resolve(Boolean(dialog.returnValue));
    };
    dialog.showModal();
  });
  return asking;
}

function address({ path, query = {} }) {
  const url = new URL(path, new URL("v1/", document.baseURI));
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
    throw new Problem({ detail: "The service can't be reached. Check that it is running, and try again." });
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

const answers = new WeakMap();

/** An analysis of a sample always gets the same answer, so going back to a view, or on to the report, is instant. */
export async function analyse(request, signal) {
  const { sample, ...rest } = request.body;
  if (!sample) return ask(request, signal);
  if (!answers.has(sample)) answers.set(sample, new Map());
  const [known, question] = [answers.get(sample), JSON.stringify([request.path, rest])];
  if (!known.has(question)) known.set(question, await ask(request, signal));
  const answer = known.get(question);
  if (known.size > MOST_REMEMBERED) known.delete(known.keys().next().value);
  return answer;
}

export const askForCsv = async (request) => (await send(request, "text/csv")).text();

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
