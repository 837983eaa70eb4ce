name: Test and build wheels

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Install Rust 1.95
        run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95

      - name: Run all Rust tests
        if: runner.os == 'Linux'
        run: cargo test --locked --release --workspace
      # The integration tests use /proc, LD_PRELOAD and GNU tools.
      - name: Run the unit tests
        if: runner.os != 'Linux'
        run: cargo test --locked --release --workspace --lib
      - name: Run the paper's experiment
        run: cargo run --locked --release -- scripts/drift_decay.rhai

      - name: Build a manylinux wheel
        if: runner.os == 'Linux'
        run: |
          pip install --constraint tests/requirements.txt auditwheel maturin ziglang
          .ci/build-wheel dist
      - name: Build a wheel
        if: runner.os != 'Linux'
        run: |
          pip install --constraint tests/requirements.txt maturin
          maturin build --release --out dist

      - name: Install the wheel
        run: pip install --constraint tests/requirements.txt dist/*.whl distributed jsonschema optuna pandas polars pyarrow pytest
      - name: Test the wheel
        if: runner.os != 'Windows'
        run: pytest tests/python
      # These tests send Unix signals.
      - name: Test the wheel without signals
        if: runner.os == 'Windows'
        run: pytest tests/python -k "not ctrl_c"

      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ runner.os }}
          path: dist/*.whl
