# The Jenkinsfile's pipeline as a GitHub Actions workflow. Put it in .github/workflows/ of the repository
# that holds roster.yaml. docs/pull-requests.md explains it.
#
# A pull request can change this file, so the environments must guard the secrets:
#   access-preview  the credentials of a preview; required reviewers
#   access          those that apply; the branch main only; required reviewers, who approve the saved plan
#   access-nightly  those that apply; the branch main only
name: Bitbucket access

on:
  pull_request:
  push:
    branches: [main]
  schedule:
    - cron: "17 3 * * *"

permissions:
  contents: read

# Merges are applied one after another.
concurrency: access-${{ github.event_name }}-${{ github.ref }}

jobs:
  review:
    if: github.event_name != 'schedule'
    runs-on: ubuntu-latest
    environment: access-preview
    env: &settings
      BITBUCKET_URL: ${{ vars.BITBUCKET_URL }}
      BITBUCKET_USERNAME: ${{ vars.BITBUCKET_USERNAME }}
      BITBUCKET_PASSWORD: ${{ secrets.BITBUCKET_PASSWORD }}
      PULUMI_BACKEND_URL: ${{ secrets.PULUMI_BACKEND_URL }}
      # A preview decrypts nothing: leave this secret out of access-preview.
      PULUMI_CONFIG_PASSPHRASE: ${{ secrets.PULUMI_CONFIG_PASSPHRASE }}
      # The git URL or wheel of your copy of pulumi-bitbucket-dc, pinned to a version.
      BBACCESS_SOURCE: ${{ vars.BBACCESS_SOURCE }}
    steps:
      - uses: actions/checkout@v4
      - &python
        uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - &install
        name: Install
        run: pip install "$BBACCESS_SOURCE"
      - &clean
        name: Clean
        run: rm -rf .bbaccess plan.json && test ! -L roster.yaml
      - name: Review
        run: >-
          bbaccess preview roster.yaml --stack access --require-state --out plan.json
          --impact --format markdown >> "$GITHUB_STEP_SUMMARY"
      - uses: actions/upload-artifact@v4
        with: {name: plan, path: plan.json}

  apply:
    if: github.event_name == 'push'
    needs: review
    runs-on: ubuntu-latest
    environment: access
    env: *settings
    steps:
      - uses: actions/checkout@v4
      - *python
      - *install
      - *clean
      - uses: actions/download-artifact@v4
        with: {name: plan}
      - name: Apply the approved plan
        run: bbaccess up roster.yaml --stack access --require-state --plan plan.json

  nightly:
    if: github.event_name == 'schedule'
    runs-on: ubuntu-latest
    environment: access-nightly
    env: *settings
    steps:
      - uses: actions/checkout@v4
      - *python
      - *install
      - *clean
      - name: Make the removals that have come due
        run: bbaccess up roster.yaml --stack access --require-state --removals-only --yes
      - name: Check for drift
        run: bbaccess preview roster.yaml --stack access --require-state --check
