site_name: pybraid
site_description: Parallel-in-time integration of chaotic systems
site_dir: build/site
use_directory_urls: false # so that the built files can be opened without a server
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # the site loads nothing from other hosts
  features: [navigation.sections, navigation.footer, content.code.copy]

hooks: [scripts/site_hooks.py]
watch: [README.md, CONTRIBUTING.md, pybraid]

markdown_extensions:
  - toc:
      permalink: true
      slugify: !!python/name:markdown.extensions.toc.slugify_unicode # keeps θ and Δ in anchors
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

not_in_nav: /source/
nav:
  - Home: index.md
  - Start here:
      - Installing: installing.md
      - Tutorial: tutorial.md
      - Coming from SciPy: scipy.md
      - How it works: how-it-works.md
      - Glossary: glossary.md
  - Guides:
      - Defaults, results and failures: api.md
      - Your own problem: own-problems.md
      - Methods: methods.md
      - Tuning: tuning.md
      - Long spans: long-spans.md
      - Lyapunov analysis: lyapunov.md
      - Files: files.md
      - The command: command.md
  - API reference:
      - Solving: reference/solving.md
      - Lyapunov analysis: reference/lyapunov.md
      - Problems: reference/problems.md
      - App, Core and check: reference/low-level.md
  - XBraid's interface:
      - From Python: low-level.md
      - The C library: c-library.md
      - Adjoints: adjoints.md
      - Compatibility: compatibility.md
      - Adding θ and Δ to a driver: patches.md
  - Measurements:
      - Performance: performance.md
      - On a cluster: cluster.md
      - The paper's experiments: paper.md
  - Development:
      - Contributing: contributing.md
      - Internals: internals.md
