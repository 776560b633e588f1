# Local accounts. People from your directory need no entry here: just name them below.
users:
  fay: {display_name: Fay Okafor, email: fay@example.com}

# Each team gets licensed groups of leads (project admin), developers (write) and viewers (read).
teams:
  search:
    template: product-team
    project: SRCH
    members: {lead: [cy], developer: [di, fay], viewer: [ed]}
  # This team starts from nothing. It gets a project, two repositories and a protected main branch.
  maps:
    project: MAPS
    repos: [tiles, routing]
    create: true
    protect: [main]
    members: {lead: [ana], developer: [bo]}

projects:
  # Exclusive: any other grant is removed, even the one that Bitbucket gives to whoever creates the project.
  MAPS: {name: Maps, exclusive: true}
