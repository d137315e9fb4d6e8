# The manual as a site: `mkdocs serve` shows it, and `mkdocs build --strict` checks it.
site_name: mopso-design
site_description: Engineering design with conflicting goals, as an OpenMDAO driver
use_directory_urls: false  # So that the built site also opens from a disk.
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__
watch: [README.md, CONTRIBUTING.md, mopso_design]

nav:
  - Home: index.md  # The README.
  - Tutorial: tutorial.md
  - How-to guides: how-to/  # Every page in that folder, in the order of their titles.
  - Models:
      - driver.md
      - functions.md
      - study-files.md
      - external-solvers.md
      - ask-and-tell.md
      - design-spaces.md
      - models.md
  - Running:
      - costly-models.md
      - long-runs.md
      - reference-fronts.md
      - migrating.md
      - windows.md
  - Results:
      - pareto-table.md
      - reports.md
      - tables.md
  - Algorithms:
      - auto.md
      - algorithms.md
      - reproduction.md
      - benchmarks.md
  - Reference:
      - terms.md
      - api.md
      - reference.md
      - architecture.md
      - contributing.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false  # Pygments colours the code, so the site loads nothing from the network.
  navigation_depth: 2
extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            force_inspection: true  # A decorator gives `optimize` and others their options.
            show_source: false
            show_bases: false
            separate_signature: true
            line_length: 88
            show_root_heading: true
            show_root_full_path: false
            heading_level: 2
