site_name: railsweep
site_dir: build/site
strict: true
use_directory_urls: false
theme: {name: readthedocs, highlightjs: false}  # its highlighter would be fetched from the internet
hooks: [docs/tools/hook.py]
exclude_docs: tools/
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
not_in_nav: source/
nav:
  - index.md
  - tutorial.md
  - How to:
      - campaigns.md
      - comparing.md
      - changes.md
      - published-results.md
      - tuning.md
      - cases.md
      - starting.md
      - ablating.md
      - own-operators.md
      - speed.md
      - own-solver.md
      - programs.md
      - notebooks.md
      - own-alns.md
      - other-tuners.md
      - cluster.md
      - grids.md
      - upgrading.md
  - Explanations: [race.md, statistics.md, reuse.md, benchmarks.md]
  - Railway problems: [line.md, yard.md, tram.md, paths.md, periodic.md, timpasslib.md, alns.md]
  - Reference: [reference.md, python.md, parameters.md, files.md, store.md, glossary.md]
  - contributing.md
