// Builds elements. A string is added as text, so nothing from the data is parsed as markup.

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function button(text, onclick, label = text) {
  return element("button", { type: "button", onclick, ariaLabel: label, title: label }, text);
}

// Makes an element's children equal to another's. What is unchanged stays in place, and so keeps
// the reader's selection and focus. An open <details> stays open.
function patchChildren(shown, fresh) {
  const keyOf = (node) => `${node.nodeName} ${node.id ?? ""} ${node.dataset?.alert ?? ""}`;
  const wanted = [...fresh.childNodes];
  const keys = new Set(wanted.map(keyOf));
  for (const old of [...shown.childNodes]) if (!keys.has(keyOf(old))) old.remove();
  let next = shown.firstChild;
  for (const node of wanted) {
    let old = next;
    // Only a node with a name of its own is looked for further on, so that none has to be moved.
    if (node.id || node.dataset?.alert) while (old && keyOf(old) !== keyOf(node)) old = old.nextSibling;
    if (!old || keyOf(old) !== keyOf(node)) {
      shown.insertBefore(node, next);
      continue;
    }
    while (next !== old) next = removeAndGoOn(next);
    next = old.nextSibling;
    patch(old, node);
  }
  while (next) next = removeAndGoOn(next);
}

function removeAndGoOn(node) {
  const after = node.nextSibling;
  node.remove();
  return after;
}

function patch(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }
  for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
    const value = fresh.getAttribute(name);
    if (name === "open" || value === old.getAttribute(name)) continue;
    if (value === null) old.removeAttribute(name);
    else old.setAttribute(name, value);
  }
  patchChildren(old, fresh);
}
