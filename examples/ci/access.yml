# A GitHub Actions workflow: preview on a pull request, apply on merge, and check for drift every night.
# Put it in .github/workflows/ of the repository that holds roster.yaml. The three bbaccess commands are
# all that any other CI system needs.
name: Bitbucket access

on:
  pull_request:
  push:
    branches: [main]
  schedule:
    - cron: "17 3 * * *"

permissions:
  contents: read

jobs:
  access:
    runs-on: ubuntu-latest
    # Merges are applied one after another.
    concurrency: access-${{ github.event_name }}-${{ github.ref }}
    # A pull request can change this file. Give that environment required reviewers, or it can read the secrets.
    environment: ${{ github.event_name == 'pull_request' && 'access-preview' || 'access' }}
    env:
      BITBUCKET_URL: ${{ vars.BITBUCKET_URL }}
      BITBUCKET_USERNAME: ${{ vars.BITBUCKET_USERNAME }}
      BITBUCKET_PASSWORD: ${{ secrets.BITBUCKET_PASSWORD }}
      # A runner starts empty. Without shared state, nothing that leaves the roster would be removed.
      # Each roster on that backend needs a --stack name of its own.
      PULUMI_BACKEND_URL: ${{ secrets.PULUMI_BACKEND_URL }}
      PULUMI_CONFIG_PASSPHRASE: ${{ secrets.PULUMI_CONFIG_PASSPHRASE }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Install
        # The git URL or wheel of your copy of pulumi-bitbucket-dc, pinned to a version.
        run: pip install "$SOURCE"
        env:
          SOURCE: ${{ vars.BBACCESS_SOURCE }}
      - name: Preview
        if: github.event_name == 'pull_request'
        run: bbaccess preview roster.yaml --stack access
      - name: Apply
        if: github.event_name == 'push'
        run: bbaccess up roster.yaml --stack access --yes
      - name: Check for drift
        if: github.event_name == 'schedule'
        run: bbaccess preview roster.yaml --stack access --check
