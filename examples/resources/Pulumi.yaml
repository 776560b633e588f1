name: bitbucket-resources
description: A Bitbucket Data Center user, group and grants, one resource each
runtime:
  name: python
  options:
    toolchain: pip
    virtualenv: venv
template:
  description: A Bitbucket Data Center user, group and grants, one resource each
  config:
    bitbucket-dc:url:
      description: The address of your Bitbucket server
