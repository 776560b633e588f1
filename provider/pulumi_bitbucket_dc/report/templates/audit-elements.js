
// Only one page of any list is in the document, whatever the size of the server. Names enter it as text
// nodes, never as markup.

const ROWS = 50;

const byId = (id) => document.getElementById(id);
const counted = (count, one, many) => `${count.toLocaleString("en")} ${count === 1 ? one : many}`;

function element(name, properties, ...children) {
  const node = Object.assign(document.createElement(name), properties);
  node.append(...children);
  return node;
}

const quiet = (text) => element("span", { className: "quiet" }, text);
const warning = (text) => element("p", { className: "warning" }, text);
const tag = (style, text = style) => element("span", { className: `tag ${style}` }, text);
const link = (subject) => element("button", { className: "link", onclick: () => show(subject) }, subject.name);

function described(subject) {
  const title = subject.title !== subject.name && subject.title;
  const asides = [title && quiet(title), subject.archived && quiet("archived"), subject.note && tag("info", subject.note)];
  return [link(subject), ...asides.filter(Boolean).flatMap((aside) => [" ", aside])];
}

function table(heads, rows) {
  const cell = (name, scope, content) => element(name, { scope }, ...[content].flat());
  const line = ([first, ...rest]) => element("tr", {}, cell("th", "row", first), ...rest.map((it) => cell("td", "", it)));
  const head = element("tr", {}, ...heads.map((it) => cell("th", "col", it)));
  return element("table", {}, element("thead", {}, head), element("tbody", {}, ...rows.map(line)));
}

function paged(items, size, noun, draw) {
  const box = element("div");
  function turn(start) {
    const end = Math.min(start + size, items.length);
    box.replaceChildren(draw(items.slice(start, end)));
    if (items.length <= size) return;
    const previous = element("button", { disabled: start === 0, onclick: () => turn(start - size) }, `Previous ${noun}`);
    const next = element("button", { disabled: end === items.length, onclick: () => turn(end) }, `Next ${noun}`);
    const position = quiet(`${start + 1} to ${end} of ${items.length.toLocaleString("en")}`);
    box.append(element("div", { className: "pager" }, previous, next, position));
  }
  turn(0);
  return box;
}
