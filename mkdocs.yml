site_name: Artirig
site_description: See what the mouth does in speech
site_dir: build/manual
theme:
  name: material
  font: false  # so that the site needs no network
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
  palette:
    primary: white
    accent: pink
plugins: [search]
use_directory_urls: false
markdown_extensions: [tables, attr_list, pymdownx.superfences, toc: {permalink: true, toc_depth: 2-3}]
validation:
  anchors: warn
  omitted_files: warn
nav:
  - Welcome: index.md
  - Installing: install.md
  - Tutorials:
      - tutorial-figure.md
      - tutorial-character.md
      - tutorial-corpus.md
  - How to:
      - blender.md
      - commands.md
      - preparation.md
      - figures.md
      - gallery.md
      - exports.md
      - characters.md
      - speech.md
      - batch.md
      - anatomy.md
      - analysis.md
      - face.md
  - How it works:
      - limits.md
      - mouth.md
      - tongue.md
      - lips.md
      - elastic.md
      - measurements.md
  - Look it up:
      - glossary.md
      - formats.md
      - reference.md
      - development.md
