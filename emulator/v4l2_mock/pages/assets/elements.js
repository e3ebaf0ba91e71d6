// Making elements. Text goes only into text nodes, and is never parsed.

// Control characters, marks that reorder text, and lone surrogates. markup.py has the same.
const UNSEEN = /[\x00-\x08\x0a-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]/gu;

function visible(text) {
  return text.replace(UNSEEN, (character) => {
    const code = character.charCodeAt(0);
    return code < 0x100 ? `\\x${code.toString(16).padStart(2, "0")}` : `\\u${code.toString(16).padStart(4, "0")}`;
  });
}

function element(name, attributes = {}, ...children) {
  const made = document.createElement(name);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  made.append(...children);
  return made;
}

function button(text, title, action) {
  const made = element("button", { title, "aria-label": title }, text);
  made.addEventListener("click", action);
  return made;
}

// `actions` has a function for each key's name. Keys with a modifier are left to the browser.
function bindKeys(target, actions) {
  target.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || !actions[event.key]) return;
    event.preventDefault();
    actions[event.key]();
  });
}

function clamp(value, low, high) {
  return Math.max(low, Math.min(value, high));
}

function figure(count) {
  return count.toLocaleString("en");
}
