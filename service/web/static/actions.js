// What the user does that takes time, such as opening a file. Actions take their turns, and the page is busy meanwhile.

import { fill } from "./dom.js";
import { worded } from "./messages.js";

let [queue, waiting] = [Promise.resolve(), 0];

/** Do `work`, and say under the bar if it is refused. */
export function act(work) {
  const [main, fault] = [document.querySelector("main"), document.getElementById("fault")];
  fill(fault);
  main.ariaBusy = String(++waiting > 0);
  return (queue = queue
    .then(work)
    .catch((error) => fill(fault, worded(error.message)))
    .finally(() => (main.ariaBusy = String(--waiting > 0))));
}
