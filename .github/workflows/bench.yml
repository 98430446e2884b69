# Instruction counts and timings for every commit. docs/performance.md explains them.
name: Benchmarks

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  # Counts depend on the compiler: this is the one named in benches/baseline.json.
  RUSTUP_TOOLCHAIN: 1.95.0

# Naming the shell makes a failure anywhere in a pipe fail the step.
defaults:
  run:
    shell: bash

jobs:
  measure:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
        with:
          # A pull request is checked out as a merge, whose first parent is its base.
          fetch-depth: 2
          persist-credentials: false

      - name: Install the compiler and valgrind
        run: |
          rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
          sudo apt-get update
          sudo apt-get install --yes valgrind
          mkdir "$RUNNER_TEMP/results"

      - name: Count the base's instructions
        if: github.event_name == 'pull_request'
        run: |
          git checkout --quiet HEAD^1
          cargo xtask bench-gate --report-only --save "$RUNNER_TEMP/base.json"
          git checkout --quiet "$GITHUB_SHA"

      - name: Compare with the base
        if: github.event_name == 'pull_request'
        run: |
          printf '## Against the base\n\n' >> "$GITHUB_STEP_SUMMARY"
          cargo xtask bench-gate --report-only --baseline "$RUNNER_TEMP/base.json" | tee -a "$GITHUB_STEP_SUMMARY"

      - name: Time the loop
        run: cargo xtask bench --json > "$RUNNER_TEMP/results/times.json"

      - name: Hold the counts to the committed baseline
        run: |
          printf '\n## Against benches/baseline.json\n\n' >> "$GITHUB_STEP_SUMMARY"
          cargo xtask bench-gate --save "$RUNNER_TEMP/results/counts.json" | tee -a "$GITHUB_STEP_SUMMARY"

      - uses: actions/upload-artifact@v7
        if: ${{ !cancelled() }}
        with:
          name: bench-${{ github.sha }}
          path: ${{ runner.temp }}/results
          overwrite: true

  # Artifacts expire, so main's results are also kept as git notes. This job runs none of the
  # project's code, since it may write to the repository.
  record:
    needs: measure
    if: ${{ !cancelled() && github.event_name == 'push' }}
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v7

      - uses: actions/download-artifact@v7
        with:
          name: bench-${{ github.sha }}
          path: ${{ runner.temp }}/results

      - name: Attach the results to the commit
        run: |
          jq --slurp '{counts: .[0], times: .[1]}' "$RUNNER_TEMP"/results/{counts,times}.json > "$RUNNER_TEMP/note.json"
          git config user.name 'github-actions[bot]'
          git config user.email 'github-actions[bot]@users.noreply.github.com'
          # Another commit's run may push first. The pattern matches nothing until there is a note.
          for _ in 1 2 3 4 5; do
            git fetch origin '+refs/notes/bench*:refs/notes/bench*'
            git notes --ref bench add --force --file "$RUNNER_TEMP/note.json" "$GITHUB_SHA"
            git push origin refs/notes/bench && exit 0
          done
          exit 1
