name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    # This image has Docker and Chrome, so the Neo4j and browser tests run too.
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - run: make lint docs
      - run: make test
        env:
          FASTGRAPH_TEST_CHROMIUM: /usr/bin/google-chrome
      - name: Report the coverage
        run: .venv/bin/coverage report --format=markdown >> "$GITHUB_STEP_SUMMARY"
