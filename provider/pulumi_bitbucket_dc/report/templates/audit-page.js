
// Only one page of any list is in the document, whatever the size of the server. Names enter it as text
// nodes, never as markup.

const ROWS = 50;
const COLUMNS = 5;
const MATCHES = 12;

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

function accessTable(head, rows) {
  if (!rows.length) return element("p", {}, data.complete ? "No access." : "No route in the part that could be read.");
  const routes = (row) => element("ul", {}, ...row.routes.map((route) => element("li", {}, route.text)));
  const line = (row) => [described(row.subject), tag(row.level), routes(row)];
  return paged(rows, ROWS, "rows", (page) => table([head, "Level", "Routes"], page.map(line)));
}

function answer(subject) {
  if (subject.kind === "person") return [accessTable("Scope", accessOf(subject))];
  if (subject.kind === "group") {
    const grants = subject.routes.map((route) => access(route.scope, [route], route.scope.depth));
    const list = (page) => table(["Member"], page.map((user) => [described(user)]));
    const members = subject.members ? paged(subject.members, ROWS, "members", list) : warning("Its members were not seen.");
    return [accessTable("Scope", grants), members];
  }
  const hidden = subject.lineage.filter((source) => source.unseen).map((source) => source.name);
  const caveat = hidden.length ? [warning(`Not seen: the grants of ${hidden.join(", ")}.`)] : [];
  return [...caveat, accessTable("Person", accessTo(subject))];
}

function show(subject) {
  const heading = element("h3", {}, ...described(subject), " ", tag("info", subject.kind));
  byId("answer").replaceChildren(heading, ...answer(subject));
  heading.scrollIntoView({ block: "nearest" });
}

const subjects = [...users, ...scopes.filter((scope) => scope.asked), ...groups];
for (const it of [...users, ...scopes, ...groups]) it.words = `${it.name}\n${it.title ?? ""}`.toLowerCase();

function search() {
  const typed = byId("search").value.trim().toLowerCase();
  const found = typed ? subjects.filter((subject) => subject.words.includes(typed)) : [];
  const best = found.find((subject) => subject.name.toLowerCase() === typed) ?? found[0];
  const choice = (it) => element("button", { onclick: () => show(it) }, it.name, " ", quiet(it.kind));
  const choices = found.length > 1 ? found.slice(0, MATCHES).map(choice) : [];
  if (found.length > MATCHES) choices.push(quiet(`and ${counted(found.length - MATCHES, "other", "others")}`));
  if (typed && !best) choices.push(quiet("Nothing in this audit has that name."));
  byId("matches").replaceChildren(...choices);
  if (best) show(best);
  else byId("answer").replaceChildren();
}

// For each project, and the server, the routes that each group has there.
const everyone = { name: "Every licensed user", words: "every licensed user default" };
const cells = new Map(scopes.filter((scope) => scope.depth < 2).map((scope) => [scope, new Map()]));
for (const route of data.routes.filter(({ way }) => way === "group" || way === "default")) {
  const column = cells.get(route.scope.lineage.at(-2) ?? server);
  const holder = route.holder ?? everyone;
  if (!column.has(holder)) column.set(holder, []);
  column.get(holder).push(route);
}

function matrixCell(holder, scope) {
  const routes = cells.get(scope).get(holder) ?? [];
  const own = routes.filter((route) => route.scope === scope).map((route) => tag(route.gives[scope.depth]));
  for (const level of data.ladders[2]) {
    const count = routes.filter((route) => route.scope !== scope && route.gives[2] === level).length;
    if (count) own.push(" ", tag(`${level} partial`, `${level} · ${counted(count, "repo", "repos")}`));
  }
  return own.length ? own : quiet(scope.unseen ? "not seen" : "–");
}

function drawMatrix() {
  const typed = byId("matrix-filter").value.trim().toLowerCase();
  const matches = (it) => it.words.includes(typed);
  const holdersIn = (project) => [...cells.get(project).keys()].filter((it) => matches(project) || matches(it));
  const isPersonal = (project) => project.name.startsWith("~");
  const projects = scopes.filter(
    (it) => it.kind === "project" && (holdersIn(it).length || (matches(it) && !isPersonal(it))),
  );
  const administrators = server.reaching[1].map((route) => route.holder);

  function draw(page) {
    const present = new Set([...administrators, ...page.flatMap(holdersIn)]);
    const holders = [everyone, ...groups].filter((holder) => present.has(holder));
    const columns = [server, ...page];
    const head = (scope) => (scope.asked ? link(scope) : scope.name);
    const line = (it) => [it === everyone ? it.name : link(it), ...columns.map((scope) => matrixCell(it, scope))];
    return paged(holders, ROWS, "groups", (rows) => table(["Group", ...columns.map(head)], rows.map(line)));
  }
  byId("matrix").replaceChildren(paged(projects, COLUMNS, "projects", draw));
}

byId("search").addEventListener("input", search);
byId("matrix-filter").addEventListener("input", drawMatrix);
addEventListener("beforeprint", () => {
  for (const details of document.querySelectorAll("details")) details.open = true;
});
drawMatrix();
const opening = users.length === 1 ? users[0] : scopes.find((scope) => scope.asked);
if (opening) show(opening);
