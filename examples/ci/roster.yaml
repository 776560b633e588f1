# Local accounts. People from your directory need no entry here: just name them below.
users:
  fay: {display_name: Fay Okafor, email: fay@example.com}

# Each team gets licensed groups of leads (project admin), developers (write) and viewers (read).
teams:
  search:
    template: product-team
    project: SRCH
    members: {lead: [cy], developer: [di, fay], viewer: [ed]}
