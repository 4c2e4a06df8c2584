# `make docs` builds this site into site/.
site_name: ppccsim
hooks: [docs/mkdocs_hook.py]
use_directory_urls: false # so that the pages can be read from disk, without a server

theme:
  name: readthedocs
  highlightjs: false # it would be fetched from the network
  navigation_depth: 3
extra_css: [docs/site.css]

# The paths start at the root of the repository, which the hook makes the root of the site.
nav:
  - Overview: README.md
  - Tutorial: docs/tutorial.md
  - Tests:
      - docs/testing.md
      - docs/statistics.md
      - docs/which-statistic.md
      - docs/real-samples.md
      - docs/add-a-distribution.md
  - Hydrology:
      - docs/records.md
      - docs/frequency-analysis.md
  - Making tables:
      - docs/simulation.md
      - docs/configs.md
      - docs/files.md
      - docs/closed-forms.md
      - docs/studies.md
  - Reference:
      - docs/api.md
      - docs/reference.md
      - docs/glossary.md
      - docs/bibliography.md
      - docs/misprints.md
      - docs/performance.md
      - results/README.md
      - examples/README.md
  - Development:
      - CONTRIBUTING.md
      - docs/design.md

validation:
  links:
    anchors: warn
    unrecognized_links: warn
  nav:
    omitted_files: warn
not_in_nav: /results/

markdown_extensions:
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            extensions: [docs/docstring_choices.py]
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_bases: false
            show_source: false
            # What is documented is promised, so docs/reference.md names each public method.
            members: false
            inherited_members: true
