name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  test:
    uses: ./.github/workflows/ci.yml

  version:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
      - name: The tag is the version
        run: |
          for manifest in Cargo.toml crates/spgm-python/Cargo.toml; do
            grep -Fx "version = \"${GITHUB_REF_NAME#v}\"" "$manifest"
          done

  wheels:
    needs: version
    strategy:
      matrix:
        os: [ubuntu-latest, ubuntu-24.04-arm, macos-latest, macos-15-intel, windows-latest]
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          # One wheel serves this version and all later ones.
          python-version: "3.11"
      - uses: PyO3/maturin-action@v1
        with:
          args: --release --locked --manifest-path crates/spgm-python/Cargo.toml --out dist
          manylinux: auto
      - run: python -m pip install dist/*.whl pytest
      - run: python -m pytest crates/spgm-python/tests/test_install.py
      - uses: actions/upload-artifact@v7
        with:
          name: dist-${{ matrix.os }}
          path: dist

  source:
    needs: version
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
      - uses: PyO3/maturin-action@v1
        with:
          command: sdist
          args: --manifest-path crates/spgm-python/Cargo.toml --out dist
      - uses: actions/upload-artifact@v7
        with:
          name: dist-source
          path: dist

  crates:
    needs: [test, wheels, source]
    runs-on: ubuntu-latest
    environment: release
    steps:
      - uses: actions/checkout@v6
      - uses: dtolnay/rust-toolchain@stable
      # cargo builds every archive first, and then uploads them in the order of their dependencies.
      - run: cargo publish --locked --workspace --exclude xtask
        env:
          CARGO_REGISTRY_TOKEN: ${{ secrets.CARGO_REGISTRY_TOKEN }}

  python:
    needs: crates
    runs-on: ubuntu-latest
    environment: release
    permissions:
      id-token: write
    steps:
      - uses: actions/download-artifact@v8
        with:
          pattern: dist-*
          merge-multiple: true
          path: dist
      - uses: pypa/gh-action-pypi-publish@release/v1
