// Build elements. Strings become text nodes, so no user's text is ever parsed as markup.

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
export function filePicker(onfile) {
  const onchange = ({ target }) => {
    if (target.files.length) onfile(target.files[0]);
    target.value = "";
  };
  return h("input.unseen", { type: "file", onchange });
}
