// Build elements. Strings become text nodes, so no user's text is ever parsed as markup.

import { watch } from "./derive.js";

/** `h("p.hint", {id: "a"}, "text", child)`. Properties are optional; `on…` ones are listeners. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  const properties = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(properties)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== undefined && value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, children);
}

/** Replace the children. Lists are flattened, and what is falsy is left out. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(Boolean));
  return element;
}

/** Make these the children, and leave in place those that already are, so that none loses the keyboard's focus. */
export function arrange(element, children) {
  for (const child of [...element.children]) if (!children.includes(child)) child.remove();
  children.forEach(
    (child, index) => element.children[index] === child || element.insertBefore(child, element.children[index] ?? null),
  );
}

class Live extends HTMLElement {
  connectedCallback() {
    this.stop = watch(this.show);
  }

  disconnectedCallback() {
    this.stop();
  }
}

customElements.define("lifecast-live", Live);

/** An element for which `show()` is called after each change, while it is on the page. */
export const live = (show, ...children) => Object.assign(h("lifecast-live", children), { show });

export const button = (label, onclick, properties = {}) =>
  h("button", { type: "button", onclick, ...properties }, label);

export function announce(text) {
  document.getElementById("announcer").textContent = text;
}

/** A name that any file system takes. */
export function fileName(title, extension) {
  const words = title.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? ["lifecast"];
  return `${words.join("-").slice(0, 80)}.${extension}`;
}

/** `content` is a blob or a data URL. */
export function download(name, content) {
  const href = content instanceof Blob ? URL.createObjectURL(content) : content;
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** An unseen input for a label. It is emptied after each choice, so that a corrected file can be chosen again. */
export function filePicker(onfiles, properties = {}) {
  const onchange = ({ target }) => {
    if (target.files.length) onfiles([...target.files]);
    target.value = "";
  };
  return h("input.unseen", { type: "file", onchange, ...properties });
}
