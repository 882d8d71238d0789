name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

env:
  LIBRARIES: -p spgm-subproblem -p spgm-core -p spgm-constrained -p spgm-nonsmooth -p spgm-problems -p spgm-pep -p spgm-argmin

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v6
      - uses: dtolnay/rust-toolchain@master
        with:
          # Fixed, so that a new lint does not fail an unrelated change.
          toolchain: "1.95"
          components: clippy, rustfmt
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - uses: Swatinem/rust-cache@v2
      - run: .ci/run

  systems:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    steps:
      # The fixtures and the data must keep their line ends.
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v6
      - uses: dtolnay/rust-toolchain@stable
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - uses: Swatinem/rust-cache@v2
      - run: cargo test --locked --workspace --exclude xtask
      - run: python -m pip install ./crates/spgm-python --requirement .ci/requirements.txt
      - run: python -m pytest crates/spgm-python/tests

  minimum-version:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
      - uses: dtolnay/rust-toolchain@master
        with:
          toolchain: "1.89"
      - run: cargo check --locked $LIBRARIES -p spgm-mpi -p spgm-cli --features spgm-argmin/serde,spgm-subproblem/clarabel
      - run: cargo check --locked -p spgm-argmin --all-features
      - run: cargo check --locked --manifest-path crates/spgm-python/Cargo.toml

  deny:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
      - uses: taiki-e/install-action@v2
        with:
          tool: cargo-deny
      - run: cargo deny check
      - run: cargo deny --manifest-path crates/spgm-python/Cargo.toml check

  semver:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0
      - uses: dtolnay/rust-toolchain@stable
      - uses: taiki-e/install-action@v2
        with:
          tool: cargo-semver-checks
      # The baseline is the released commit.
      - run: cargo semver-checks $LIBRARIES --baseline-rev 65dd698 --release-type minor
