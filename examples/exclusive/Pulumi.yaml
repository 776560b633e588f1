name: bitbucket-exclusive
description: Own whole Bitbucket Data Center scopes, and remove what is not declared
runtime:
  name: python
  options:
    toolchain: pip
    virtualenv: venv
template:
  description: Own whole Bitbucket Data Center scopes, and remove what is not declared
  config:
    bitbucket-dc:url:
      description: The address of your Bitbucket server
