# make_site.py copies this beside the pages, and adds the navigation from docs/README.md.
site_name: epigrid
docs_dir: pages
site_dir: ../site
strict: true
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, search.highlight]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [../../host/python]
          options:
            allow_inspection: false
            heading_level: 2
            members_order: source
            separate_signature: true
            show_if_no_docstring: true
            show_root_toc_entry: false
            show_signature_annotations: true
            show_source: false
            filters: ["!^_"]
markdown_extensions:
  - md_in_html
  - pymdownx.arithmatex: { generic: true, inline_syntax: [], block_syntax: [dollar] }
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true
      # These are GitHub's anchors, so that a link works in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }
extra_css: [katex/katex.min.css]
extra_javascript: [katex/katex.min.js, formulas.js]
