name: bitbucket-adopt
description: Bring an existing Bitbucket Data Center server under control
runtime:
  name: python
  options:
    toolchain: pip
    virtualenv: venv
template:
  description: Bring an existing Bitbucket Data Center server under control
  config:
    bitbucket-dc:url:
      description: The address of your Bitbucket server
