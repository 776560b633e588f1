name: bitbucket-onboarding
description: Onboard teams to Bitbucket Data Center from a roster
runtime:
  name: python
  options:
    toolchain: pip
    virtualenv: venv
template:
  description: Onboard teams to Bitbucket Data Center from a roster
  config:
    bitbucket-dc:url:
      description: The address of your Bitbucket server
