
// The keys, tokens and exemptions that concern the subject on show. The server's are all of them.

const CREDENTIAL_ROWS = 10;

for (const row of [...data.credentials, ...data.exemptions, ...data.unlisted]) {
  Object.assign(row, { scope: scopes[row.scope], user: users[row.user], group: groups[row.group] });
}

function concerns(row, subject) {
  if (subject === server) return true;
  if (subject.kind === "person") return row.user === subject || subject.groups.has(row.group);
  if (subject.kind === "group") return row.group === subject;
  return Boolean(row.scope) && (subject.lineage.includes(row.scope) || row.scope.lineage.includes(subject));
}

function credentialTable(rows) {
  const holder = (row) => (row.user || row.scope?.asked ? link(row.user ?? row.scope) : row.holder);
  const style = (row) => (data.ladders[2].includes(row.level) ? row.level : "info");
  const level = (row) => (row.level ? tag(style(row), row.level) : quiet(row.user ? "as its owner" : "unknown"));
  const line = (row) => [[row.label, " ", quiet(row.kind)], holder(row), level(row), row.used, row.expires];
  const heads = ["Credential", "Of", "Level", "Last used", "Expires"];
  return paged(rows, CREDENTIAL_ROWS, "credentials", (page) => table(heads, page.map(line)));
}

function exemptionTable(rows) {
  const heads = ["Exempt", "Scope", "Branch", "Rule"];
  return paged(rows, CREDENTIAL_ROWS, "exemptions", (page) => table(heads, page.map((row) => row.cells)));
}

function showBeyond(subject) {
  const of = (rows) => rows.filter((row) => concerns(row, subject));
  const [credentials, exemptions] = [of(data.credentials), of(data.exemptions)];
  // An exemption of a person or a group can be on any scope.
  const isHolder = subject.kind === "person" || subject.kind === "group";
  const gaps = data.unlisted.filter((row) => concerns(row, subject) || (isHolder && row.noun === "branch rules"));
  const nouns = [...new Set(gaps.map((row) => row.noun))];
  const asked = subject.kind === "person" ? data.asked.users : subject.kind === "group" || data.asked.scopes;
  const none = data.complete ? "None." : "None in the part that could be read.";
  const parts = [element("h2", {}, "Keys, tokens and exemptions ", quiet(subject === server ? "" : subject.name))];
  if (!data.asked.rules) parts.push(element("p", {}, "This audit did not look at them."));
  else if (!asked && !credentials.length) parts.push(element("p", {}, "This audit did not look at these keys and tokens."));
  else if (!credentials.length && !exemptions.length) parts.push(element("p", {}, none));
  if (nouns.length) parts.push(warning(`Not all were seen: ${nouns.join(", ")}.`));
  if (credentials.length) parts.push(credentialTable(credentials));
  if (exemptions.length) parts.push(exemptionTable(exemptions));
  byId("beyond").replaceChildren(...parts);
}
