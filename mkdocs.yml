# `make site` builds this. docs/site/hooks.py adds the README, the notebooks and the navigation.
site_name: vepclib
site_description: Plan a virtual mobile core network
use_directory_urls: false   # so that the pages also open straight from the disk
exclude_docs: /site/
hooks: [docs/site/hooks.py]
watch: [README.md, notebooks]
extra_css: [docs/site/style.css]

theme:
  name: material
  font: false   # no request to a font server
  palette: {primary: blue grey, accent: blue}
  features: [content.code.copy, navigation.footer, navigation.sections]

validation:
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - md_in_html
  - pymdownx.arithmatex: {generic: true, inline_syntax: [dollar], block_syntax: [dollar]}
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}   # as on GitHub
