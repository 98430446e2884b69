# Builds the Python package, and tests each wheel where it was built. It publishes nothing.
# This workflow has not been run yet.
name: Wheels

on:
  push:
    tags: ['v*']
  workflow_dispatch:

permissions:
  contents: read

jobs:
  wheel:
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm, macos-latest, macos-15-intel, windows-latest]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 45
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      # The wheel uses the stable ABI, so the oldest Python's serves every later one.
      - uses: actions/setup-python@v6
        with:
          python-version: '3.11'
      - uses: PyO3/maturin-action@v1
        with:
          args: --release --locked --out dist
          rust-toolchain: 1.95.0
          manylinux: '2_28'
      - run: python -m pip install dist/*.whl control matplotlib pytest scipy
      - run: python -m pytest --quiet
        env:
          PYTHONUTF8: 1
      - uses: actions/upload-artifact@v7
        with:
          name: wheel-${{ matrix.runner }}
          path: dist

  source:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    env:
      RUSTUP_TOOLCHAIN: 1.95.0
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: '3.x'
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - run: python -m pip install maturin && maturin sdist --out dist
      - run: python -m pip install dist/*.tar.gz && encctrl plan example:dc_motor
      - uses: actions/upload-artifact@v7
        with:
          name: source
          path: dist
