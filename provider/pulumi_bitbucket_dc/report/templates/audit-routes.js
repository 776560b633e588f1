"use strict";

// Effective access for one user or one scope at a time. What a route gives, and whom an open one serves,
// was decided when the page was made; this only joins the lists.

const data = JSON.parse(document.getElementById("data").textContent);
const { scopes, users, groups } = data;
const server = scopes[0];

for (const user of users) Object.assign(user, { kind: "person", groups: new Set() });
for (const group of groups) {
  Object.assign(group, { kind: "group", members: group.members?.map((at) => users[at]), routes: [] });
  for (const user of group.members ?? []) user.groups.add(group);
}
for (const scope of scopes) {
  const depth = scope.lineage.length - 1;
  const kind = ["server", "project", "repository"][depth];
  Object.assign(scope, { kind, depth, lineage: scope.lineage.map((at) => scopes[at]), reaching: [[], [], []] });
}
for (const route of data.routes) {
  route.scope = scopes[route.scope];
  route.holder = (route.way === "group" ? groups : users)[route.holder];
  route.holder?.routes?.push(route);
  route.gives.forEach((level, depth) => level && route.scope.reaching[depth].push(route));
}

const height = (route, depth) => data.ladders[depth].indexOf(route.gives[depth]);
const routesTo = (scope) => scope.lineage.flatMap((source) => source.reaching[scope.depth]);

function serves(route, user) {
  if (route.way === "group") return user.groups.has(route.holder);
  return route.holder ? route.holder === user : user.open.includes(route.way);
}

function servedBy(route) {
  if (route.way === "group") return route.holder.members ?? [];
  return route.holder ? [route.holder] : users.filter((user) => serves(route, user));
}

function access(subject, routes, depth) {
  routes.sort((a, b) => height(b, depth) - height(a, depth));
  return { subject, routes, level: routes[0].gives[depth], height: height(routes[0], depth) };
}

function accessOf(user) {
  return scopes.flatMap((scope) => {
    const routes = scope.asked ? routesTo(scope).filter((route) => serves(route, user)) : [];
    return routes.length ? [access(scope, routes, scope.depth)] : [];
  });
}

function accessTo(scope) {
  const found = new Map();
  for (const route of routesTo(scope)) {
    for (const user of servedBy(route)) found.set(user, [...(found.get(user) ?? []), route]);
  }
  const rows = users.filter((user) => found.has(user)).map((user) => access(user, found.get(user), scope.depth));
  return rows.sort((a, b) => b.height - a.height);
}
