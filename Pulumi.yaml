name: bitbucket-onboarding
description: Onboard teams to Bitbucket Data Center from a roster
runtime:
  name: python
  options:
    # `make install` makes it.
    virtualenv: .venv
