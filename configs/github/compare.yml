# A workflow for GitHub Actions. Put it in .github/workflows/ of your solver's repository.
name: Is it better?
on: pull_request
permissions:
  contents: read
jobs:
  compare:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # so that the base commit is there
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install -r requirements.txt # with railsweep among them
      - uses: actions/cache/restore@v4
        with:
          path: |
            sweep-store
            ~/.cache/railsweep
          key: sweep-${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: sweep-
      - name: Compare
        env:
          BASE: ${{ github.event.pull_request.base.sha }}
        run: |
          rm -f sweep-store/campaigns/change/summary.md
          sweep compare change.yaml --set "variants.old.commit=$BASE" --no-mlflow --fail-if-worse
      - name: Show the summary
        if: always() && hashFiles('sweep-store/campaigns/change/summary.md') != ''
        run: cat sweep-store/campaigns/change/summary.md >> "$GITHUB_STEP_SUMMARY"
      - uses: actions/cache/save@v4
        if: always()
        with:
          path: |
            sweep-store
            ~/.cache/railsweep
          key: sweep-${{ github.run_id }}-${{ github.run_attempt }}
