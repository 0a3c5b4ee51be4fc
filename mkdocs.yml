site_name: pysubshrink
site_dir: build/docs
use_directory_urls: false # so that the site opens from the disk
strict: true
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}} # as on GitHub

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Start:
      - Overview: index.md
      - getting-started.md
      - from-glmnet.md
      - glossary.md
  - Whole studies:
      - Why shrinkage helps: vignettes/weak-signal.md
      - The paper's benchmark: vignettes/benchmark.md
      - A messy table: vignettes/messy-table.md
      - A validated score: vignettes/validation.md
  - Build a model:
      - Formulas: formulas.md
      - missing.md
      - families.md
      - survival.md
      - outcomes.md
      - choosing.md
      - constraints.md
      - Clusters: clusters.md
      - large-data.md
  - Question it, and report it:
      - Reports: reports.md
      - Plots: plots.md
      - Assessment: assessment.md
      - points.md
      - uncertainty.md
      - Effects: effects.md
      - Alternatives: alternatives.md
      - Proofs: proofs.md
      - Averaging: average.md
      - compare.md
      - Saving: saving.md
  - Work from elsewhere:
      - r-install.md
      - r.md
      - tidymodels.md
      - scikit-learn.md
      - command.md
  - Reference:
      - reference/options.md
      - reference/data.md
      - reference/families.md
      - reference/outcomes.md
      - reference/tuning.md
      - reference/constraints.md
      - reference/inference.md
      - reference/prediction.md
      - reference/proofs.md
      - reference/compare.md
      - reference/saving.md
      - reference/limits.md
  - Python API:
      - api/models.md
      - api/results.md
      - api/estimators.md
      - api/datasets.md
      - api/compare.md
  - Background:
      - method.md
      - Real tables: results.md
      - benchmarks.md
      - architecture.md
