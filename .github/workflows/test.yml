name: Test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: sudo apt-get update -qq && sudo apt-get install -y -qq rsync strace
      - run: .ci/run

  # The tests that need nothing of Linux, on each system, and with the oldest Ray and one between.
  portable:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: windows-latest, python: "3.12", ray: ray }
          - { os: macos-latest, python: "3.12", ray: ray }
          - { os: macos-15-intel, python: "3.11", ray: ray }
          - { os: ubuntu-latest, python: "3.11", ray: ray==2.49.2 }
          - { os: ubuntu-latest, python: "3.13", ray: ray==2.55.1 }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install . hypothesis pytest pytest-timeout ${{ matrix.ray }}
      - run: python -m pytest tests/store/test_locks.py tests/running/test_supervisor.py tests/running/test_portable.py
