// The browser's own store, which outlasts the tab. Unlike local storage, IndexedDB has room for a large file.

const STORE = "project";

const settled = (request, success = "onsuccess", failure = "onerror") =>
  new Promise((resolve, reject) => {
    request[success] = () => resolve(request.result);
    request[failure] = () => reject(request.error);
  });

async function open() {
  const request = indexedDB.open("lifecast");
  request.onupgradeneeded = () => request.result.createObjectStore(STORE);
  return settled(request);
}

// Storage may be forbidden; the page then works without it.
const database = await open().catch(() => null);

export async function load() {
  if (!database) return {};
  const store = database.transaction(STORE).objectStore(STORE);
  const [names, values] = await Promise.all([settled(store.getAllKeys()), settled(store.getAll())]);
  return Object.fromEntries(names.map((name, index) => [name, values[index]]));
}

/** Stores all the parts or none, and rejects if none. If they are the `whole` project, nothing else is kept. */
export async function save(parts, whole) {
  const transaction = database.transaction(STORE, "readwrite");
  if (whole) transaction.objectStore(STORE).clear();
  for (const [name, value] of Object.entries(parts)) transaction.objectStore(STORE).put(value, name);
  // At once, as the next thing to happen may be a reload.
  transaction.commit();
  return settled(transaction, "oncomplete", "onabort");
}
