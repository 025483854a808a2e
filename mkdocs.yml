site_name: tsp4d
site_dir: build/site
strict: true
use_directory_urls: false
hooks: [docs/mkdocs_hooks.py]

# Paths are those of the repository. The hooks add the pages of the API reference.
nav:
  - Home: README.md
  - Tutorials:
      - Guide: docs/guide.md
      - Swap a part, and publish it: docs/plugins.md
      - From an operator to a report: examples/operator_to_report.ipynb
      - Add a rule and publish it: docs/own-rule.md
      - Plan a real week: docs/week.md
  - How-to:
      - Trade cost against time: docs/fronts.md
      - Solve from coordinates: docs/coordinates.md
      - Run a study: docs/studies.md
      - Tune parameters: docs/tuning.md
      - Compare with other programs: docs/programs.md
      - Upgrade: CHANGELOG.md
  - Reference:
      - Models: docs/models.md
      - Rules of a trip: docs/rules.md
      - File formats: docs/formats.md
      - Options and components: docs/reference.md
      - Roles: docs/roles.md
      - Reports: docs/reports.md
      - Benchmarks: docs/benchmarks.md
      - Python API: [Overview: docs/api.md]
  - Methods:
      - The paper: docs/paper.md
      - Ablation of the paper: docs/ablation.md
      - The fast preset: docs/fast.md
      - Ruin and recreate: docs/lns.md
      - The standard algorithms: docs/algorithms.md
      - Ablation of eax: docs/eax-ablation.md
      - Proofs and bounds: docs/exact.md
  - Development:
      - Architecture: docs/architecture.md
      - Contributing: docs/contributing.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the site loads nothing from other hosts
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
extra_css: [docs/site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # The same anchors as on GitHub.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            extensions: ["docs/mkdocs_hooks.py:AttrsConstructors"]
            docstring_options: { warnings: false }
            docstring_section_style: list
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            show_symbol_type_heading: true
            signature_crossrefs: true
