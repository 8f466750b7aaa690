# This workflow has not been run on the hosting service, for any of the three systems.
# invertcore has been tested only on Linux, by .ci/run. A first run may need corrections.
name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

# Windows has no make and another layout of virtual environments. So every job installs into the
# runner's own Python, and calls the tools through it.
defaults:
  run:
    shell: bash

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.13"]
        include:
          # These test files need POSIX signals, resource limits, or a venv with a bin folder.
          - os: windows-latest
            leave-out: >-
              --ignore tests/product/test_install.py
              --ignore tests/product/test_interrupts.py
              --ignore tests/product/test_machines.py
              --ignore tests/product/test_results.py
              --ignore tests/studies/test_executor.py
    runs-on: ${{ matrix.os }}
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - run: python -m pip install --editable ".[test]"
      # The observed data in ../shared are not in the repository. As in .ci/run, the tests that
      # need them skip, but fail if CI is set, as it is on the runners.
      - name: Run the tests that need no observed data
        run: |
          unset CI
          python -m pytest -n 2 --dist loadfile ${{ matrix.leave-out }}

  lint-and-docs:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - run: make lint docs
      - uses: actions/upload-artifact@v4
        with:
          name: manual
          path: build/docs/html
