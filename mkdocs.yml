site_name: baftwin
exclude_docs: generator/
hooks: [docs/generator/site.py]
plugins: [search, offline]
validation:
  anchors: warn
  omitted_files: warn
theme:
  name: material
  font: false  # web fonts would need the network
  features: [navigation.sections, navigation.footer, search.highlight]
extra_css: [site.css]
extra:
  generator: false
  polyfills: [iframe-worker.js]
markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # as GitHub names anchors
nav:
  - Start:
      - Overview: index.md
      - tutorial.md
      - how-it-works.md
      - glossary.md
  - Guides:
      - guides/connect.md
      - guides/import.md
      - guides/calibrate.md
      - guides/console.md
      - guides/advice.md
      - guides/reports.md
      - guides/corrections.md
      - guides/deploy.md
      - guides/python.md
  - Methods:
      - methods/model.md
      - methods/screening.md
      - methods/estimation.md
      - methods/optimiser.md
      - methods/alarms.md
      - methods/reconciliation.md
      - methods/accounting.md
  - Evidence:
      - evidence/validation.md
      - evidence/scorecard.md
      - evidence/speed.md
  - Reference:
      - reference/configuration.md
      - reference/commands.md
      - reference/routes.md
      - reference/documents.md
      - reference/topics.md
      - reference/tables.md
      - reference/signals.md
      - reference/codes.md
      - reference/parameters.md
      - reference/campaign-files.md
      - reference/factors.md
      - reference/thresholds.md
      - reference/monitoring.md
      - reference/python.md
  - Project:
      - changelog.md
      - architecture.md
      - formats.md
      - bibliography.md
      - contributing.md
