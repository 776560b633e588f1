
// The search, its answer, and the matrix.

// The page opens on the server, where everyone has a row, and what lies below should stay in sight.
const FEW_ROWS = 8;
const COLUMNS = 5;
const MATCHES = 12;

function accessTable(head, rows, size = ROWS) {
  if (!rows.length) return element("p", {}, data.complete ? "No access." : "No route in the part that could be read.");
  const routes = (row) => element("ul", {}, ...row.routes.map((route) => element("li", {}, route.text)));
  const line = (row) => [described(row.subject), tag(row.level), routes(row)];
  return paged(rows, size, "rows", (page) => table([head, "Level", "Routes"], page.map(line)));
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
  return [...caveat, accessTable("Person", accessTo(subject), subject === server ? FEW_ROWS : ROWS)];
}

function show(subject) {
  const heading = element("h3", {}, ...described(subject), " ", tag("info", subject.kind));
  byId("answer").replaceChildren(heading, ...answer(subject));
  showBeyond(subject);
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
  if (best) return show(best);
  byId("answer").replaceChildren();
  showBeyond(server);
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
const opening = { user: users[0], group: groups[0], scope: scopes.find((scope) => scope.asked) }[data.opening];
if (opening) show(opening);
else showBeyond(server);
