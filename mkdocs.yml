site_name: jaxrec
site_description: Reliability and return levels from samples and record values, with intervals that stay accurate in small samples
strict: true
use_directory_urls: false  # so that the site opens from its folder, with no server; only its search needs one

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs, search.highlight, toc.integrate]

extra_css: [wide.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins: [search]

nav:
  - Start: index.md
  - Guides:
      - For engineers:
          - guides/lifetime.md
          - guides/inspections.md
          - guides/failure-modes.md
          - guides/forecast.md
          - guides/two-designs.md
          - guides/planning.md
          - guides/no-failures.md
          - guides/basis-values.md
          - guides/three-parameter.md
          - guides/stress-strength.md
          - guides/paired.md
          - guides/accelerated-tests.md
          - guides/return-levels.md
          - guides/mixed-populations.md
          - guides/checking.md
          - guides/report.md
      - For statisticians:
          - guides/records.md
          - guides/intervals.md
          - guides/designs.md
          - guides/bayes.md
          - guides/own-family.md
          - guides/own-scheme.md
          - guides/studies.md
          - guides/paper.md
          - guides/batches.md
  - Reference:
      - reference/command.md
      - reference/files.md
      - reference/data.md
      - reference/families.md
      - reference/covariates.md
      - reference/intervals.md
      - reference/estimators.md
      - reference/bayes.md
      - reference/pairings.md
      - reference/warnings.md
      - reference/checks.md
      - reference/plots.md
      - reference/studies.md
      - reference/compilation.md
      - reference/devices.md
      - reference/hooks.md
  - Python API:
      - api/index.md
      - api/models.md
      - api/data.md
      - api/families.md
      - api/fits.md
      - api/posteriors.md
      - api/studies.md
      - api/plots.md
      - api/hooks.md
  - Terms:
      - glossary.md
      - other-software.md
  - Background:
      - mathematics.md
      - calibration.md
      - performance.md
      - reproduction.md
      - architecture.md
