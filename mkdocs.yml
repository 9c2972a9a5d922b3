site_name: coldstart
theme:
  name: readthedocs
  highlightjs: false # it would load from another host
exclude_docs: |
  *.py
  *.pyc
validation:
  anchors: warn
  omitted_files: warn
nav:
  - index.md
  - By task: [data.md, small-logs.md, flows.md, evaluate.md, onboarding.md, deploy.md, live.md, plug-in.md, select.md]
  - Background: [method.md, benchmarks.md, architecture.md]
  - Look-up: [glossary.md, reference.md, api.md]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            inherited_members: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
            filters: ["!^_", "!^(ranker|of)$"]
