name: Manual

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  site:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: python -m pip install ".[docs]"
      - run: python -m sphinx -W docs docs/_build/html
      - uses: actions/upload-artifact@v6
        with:
          name: manual
          path: docs/_build/html
