// Values that are worked out from the project and the service's answers, and again whenever one of those changes.
//
// The work is synchronous. Where it needs an answer that has not come it throws `PENDING`, and is run anew on its
// arrival. So no value can be made from entries that have since changed.

import { Problem } from "./problem.js";

export const PENDING = Symbol("pending");
// A pause this long ends a burst of typing. Until then, half-typed entries are neither sent nor refused.
const PAUSE_MILLISECONDS = 300;

let revision = 0;
let reads = null;
let scheduled = false;
let pause = null;
const watchers = new Set();

/** Hears `settled` after each pass over the watchers, whose `detail` is the revision at which the pass began. */
export const passes = new EventTarget();

export const revisionNow = () => revision;

export const isTyping = () => pause !== null;

/** What `read()` gives. The derived value that is being worked out lasts only while it gives the same. */
export function tracked(read) {
  const value = read();
  reads?.push([read, value]);
  return value;
}

/** `{value}` or `{error}`. */
export function outcomeOf(work) {
  try {
    return { value: work() };
  } catch (error) {
    return { error };
  }
}

export function valueOf(outcome) {
  if ("error" in outcome) throw outcome.error;
  return outcome.value;
}

/** For what a view can do without. */
export function unlessRefused(work) {
  const outcome = outcomeOf(work);
  return outcome.error instanceof Problem ? null : valueOf(outcome);
}

/** `work` as a function that runs it only if something that it read has changed. `.outcome()` never throws. */
export function derived(work) {
  let [checked, sources, latest] = [-1, null, null];
  function outcome() {
    if (checked === revision) return latest;
    const outer = reads;
    reads = null;
    if (!sources?.every(([read, value]) => read() === value)) {
      reads = sources = [];
      latest = outcomeOf(work);
    }
    [reads, checked] = [outer, revision];
    return latest;
  }
  return Object.assign(() => valueOf(tracked(outcome)), { outcome });
}

/** Bring all that is in sight up to date, before the browser next paints or takes an event. */
export function changed() {
  revision += 1;
  if (scheduled) return;
  scheduled = true;
  queueMicrotask(() => {
    scheduled = false;
    const began = ++revision;
    for (const watcher of watchers) {
      // One view's fault must not leave the others showing old answers.
      const { error } = outcomeOf(watcher);
      if (error) reportError(error);
    }
    passes.dispatchEvent(new CustomEvent("settled", { detail: began }));
  });
}

export function startTyping() {
  clearTimeout(pause);
  pause = setTimeout(stopTyping, PAUSE_MILLISECONDS);
}

export function stopTyping() {
  clearTimeout(pause);
  pause = null;
  changed();
}

/** Call `watcher` after each change, until the returned function is called. */
export function watch(watcher) {
  watchers.add(watcher);
  changed();
  return () => watchers.delete(watcher);
}

/** Resolves to what `work()` gives once all the answers that it needs have come. */
export function eventually(work) {
  const value = derived(work);
  return new Promise((resolve) => {
    const stop = watch(() => {
      if (value.outcome().error === PENDING) return;
      stop();
      resolve(value.outcome());
    });
  }).then(valueOf);
}
