// Calls to the public API. A request is `{path, body}`, `{path, files, query}` or `{path, method}`.

import { Problem } from "./problem.js";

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

/** A file's bytes. It holds them as `content` in base64 or as `text`, or makes them with `blob()`. */
export function blobOf({ content: base64, text, blob }) {
  if (base64 === undefined) return blob?.() ?? new Blob([text]);
  const bytes = atob(base64);
  return new Blob([new Uint8Array(bytes.length).map((_, index) => bytes.charCodeAt(index))]);
}

function content({ body, files }) {
  if (!files) return body && new Blob([JSON.stringify(body)], { type: "application/json" });
  const form = new FormData();
  for (const [name, file] of Object.entries(files)) form.append(name, blobOf(file), file.name);
  return form;
}

function unreachable() {
  throw new Problem({ detail: "The service can't be reached. Check that it is running, and try again.", status: 0 });
}

async function send(request, accept, signal) {
  const body = content(request);
  const method = request.method ?? (body ? "POST" : "GET");
  const offered = key;
  const headers = { Accept: accept, ...(key && { Authorization: `Bearer ${key}` }) };
  const response = await fetch(address(request), { method, headers, body, signal }).catch(unreachable);
  if (response.ok) return response;
  if (response.status === 401 && (key !== offered || (await askForKey()))) return send(request, accept, signal);
  // A proxy may answer in place of the service, in a form of its own.
  const problem = await response.json().catch(() => ({}));
  throw new Problem({
    detail: `The service answered with status ${response.status}.`,
    ...problem,
    status: response.status,
  });
}

export const askForText = async (request, accept, signal) =>
  (await send(request, accept, signal)).text().catch(unreachable);

/** For an action. What a view shows comes through `need` of `answers.js`. */
export const ask = async (request) => JSON.parse((await askForText(request, "application/json")) || "null");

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
