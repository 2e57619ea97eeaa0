// Children that are strings become text, so that nothing a user wrote is ever read as markup.
export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export const byId = (id) => document.getElementById(id);

// Plotly reads some markup in its labels.
export const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
