"""A user, a group and their grants, one resource each."""

import pulumi

import pulumi_bitbucket_dc as bitbucket

fay = bitbucket.User("fay", name="fay", display_name="Fay Okafor", email="fay@example.com")
devs = bitbucket.Group("devs", name="pay-devs")
bitbucket.GroupMembership("fay-devs", group=devs.name, user=fay.name)

bitbucket.GlobalPermission("seat", group=devs.name, permission="licensed")
bitbucket.ProjectPermission("pay", project="PAY", group=devs.name, permission="read")
bitbucket.RepoPermission("ledger", project="PAY", repository="ledger", user=fay.name, permission="write")

pulumi.export("password", fay.password)
