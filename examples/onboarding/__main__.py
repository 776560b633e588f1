"""Onboard teams. A team lead edits roster.yaml, and this program stays as it is."""

from pathlib import Path

import pulumi

import pulumi_bitbucket_dc as bitbucket

roster = bitbucket.Roster("access", path=Path(__file__).with_name("roster.yaml"))

pulumi.export("groups", sorted(roster.groups))
# Secrets: read them with `pulumi stack output passwords --show-secrets`.
pulumi.export("passwords", {name: user.password for name, user in roster.users.items()})
