// The service's answers, each kept under its request. A request is sent while something in sight needs its answer.

import { askForText } from "./api.js";
import { changed, isTyping, passes, PENDING, revisionNow, stopTyping, tracked, valueOf } from "./derive.js";

// Of the answers that nothing needs now. They make going back to a view, or on to the report, instant.
const [MOST_ANSWERS, MOST_CHARACTERS] = [100, 5e7];

const fingerprints = new WeakMap();

/** A short text that stands for a large object, which must never be changed. Saved projects hold such texts. */
export function fingerprint(object) {
  if (!fingerprints.has(object)) {
    const text = JSON.stringify(object);
    // FNV-1a, and the same under another multiplier, since 32 bits could collide.
    let [first, second] = [0x811c9dc5, 0x811c9dc5];
    for (let index = 0; index < text.length; index++) {
      first = Math.imul(first ^ text.charCodeAt(index), 0x01000193);
      second = Math.imul(second ^ text.charCodeAt(index), 0x5bd1e995);
    }
    fingerprints.set(object, [text.length, first >>> 0, second >>> 0].join("-"));
  }
  return fingerprints.get(object);
}

const keyOf = ({ body, files, ...rest }) =>
  JSON.stringify([
    rest,
    body && { ...body, sample: body.sample && fingerprint(body.sample) },
    files && Object.entries(files).map(([part, file]) => [part, fingerprint(file)]),
  ]);

/** By key, `{request, needed, sending, outcome, size}`; `needed` is the revision at which it last was. */
const slots = new Map();

function slotOf(key, request) {
  if (!slots.has(key)) slots.set(key, { request, size: 0 });
  return Object.assign(slots.get(key), { needed: revisionNow() });
}

/** The answer to this request. Throws its refusal, or `PENDING`. */
export function need(request) {
  const key = keyOf(request);
  return valueOf(tracked(() => slotOf(key, request).outcome) ?? { error: PENDING });
}

async function send(slot) {
  const { signal } = (slot.sending = new AbortController());
  const { outcome, size } = await askForText(slot.request, "application/json", signal)
    .then((text) => ({ outcome: { value: JSON.parse(text) }, size: text.length }))
    .catch((error) => ({ outcome: { error }, size: 0 }));
  if (signal.aborted) return;
  Object.assign(slot, { outcome, size, sending: null });
  changed();
}

function forget(unwanted) {
  for (const [key, slot] of slots) {
    if (!unwanted(slot)) continue;
    slot.sending?.abort();
    slots.delete(key);
  }
}

passes.addEventListener("settled", ({ detail: began }) => {
  // A request that is under way may be needed again when the word being typed is whole.
  if (isTyping()) return;
  const idle = (slot) => slot.needed < began;
  const passing = ({ outcome }) => !outcome || outcome.error?.mayPass;
  forget((slot) => idle(slot) && passing(slot));
  let characters = 0;
  const surplus = [...slots.values()]
    .filter(idle)
    .sort((a, b) => b.needed - a.needed)
    .filter(({ size }, index) => (characters += size) > MOST_CHARACTERS || index >= MOST_ANSWERS);
  forget((slot) => surplus.includes(slot));
  for (const slot of slots.values()) if (!slot.outcome && !slot.sending) send(slot);
});

/** Send again each request that failed for a reason that may have passed. */
export function retry() {
  forget(({ outcome }) => outcome?.error?.mayPass);
  stopTyping();
}

/** Ask again for an answer that changes with time. The last one stands until then. */
export function renew(request) {
  const slot = slots.get(keyOf(request));
  if (slot?.outcome && !slot.sending) send(slot);
}

/** Drop an answer that is known to hold no longer. */
export function discard(request) {
  const known = slots.get(keyOf(request));
  forget((slot) => slot === known);
  changed();
}
