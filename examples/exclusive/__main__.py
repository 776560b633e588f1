"""These people and nobody else. The preview names everything that `exclusive` would remove."""

import pulumi_bitbucket_dc as bitbucket

editors = bitbucket.Group("editors", name="web-editors")
bitbucket.GroupMembers("editors", group=editors.name, users=["bo", "cy"], exclusive=True)
bitbucket.GlobalAccess("seats", groups={"web-editors": "licensed"})

# Listing every repository makes each exclusive too, so that only the project's grants reach it.
bitbucket.ProjectAccess(
    "web",
    project="WEB",
    groups={"web-editors": "write"},
    default="none",
    repos={repository.slug: {} for repository in bitbucket.get_repositories("WEB")},
    exclusive=True,
    keep=["admin"],
)

bitbucket.RepoAccess("manual", project="DOC", repository="manual", users={"cy": "write"}, exclusive=True)
