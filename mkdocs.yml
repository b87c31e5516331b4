site_name: shark-bayes
site_dir: build/site
strict: true
use_directory_urls: false
exclude_docs: "*.py"
hooks: [docs/hooks.py]
extra_css: [equations.css]
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions: [tables, pymdownx.superfences, toc]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: { warnings: false }
            members: false
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
nav:
  - Start: index.md
  - Tutorial: own-stock.md
  - Guides:
      - review.md
      - priors.md
      - compositions.md
      - diagnostics.md
      - advice.md
      - mse.md
      - batches.md
      - importing.md
      - indices.md
      - python.md
  - Reference:
      - commands.md
      - stock-file.md
      - tables.md
      - model.md
      - sampling.md
      - posteriors.md
      - api.md
      - upgrading.md
  - Evidence:
      - validation.md
      - calibration.md
      - speed.md
      - data.md
  - Development:
      - contributing.md
      - architecture.md
