# `make docs` builds the manual into build/site with Zensical. It loads nothing from other hosts. To search it, serve it:
# python -m http.server --bind 127.0.0.1 --directory build/site
site_name: lnox
site_description: Lightning NOx emissions for chemical transport models
site_dir: build/site
strict: true
use_directory_urls: false
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, search.highlight, content.code.copy]
extra:
  generator: false
extra_css: [site.css]
markdown_extensions:
  - toc: {permalink: true}
  - pymdownx.highlight: {pygments_lang_class: true}
  - pymdownx.superfences
nav:
  - Home: index.md
  - Install: install.md
  - Tasks:
      - Emissions from observations: observations.md
      - Emissions from weather: weather.md
      - Link the library: linking.md
      - Check a run: checking.md
  - Inputs:
      - Downloads: fetch.md
      - Observed flashes: strikes.md
      - Tables of flashes: tables.md
      - Meteorology: meteorology.md
      - Grids: grids.md
  - Emissions:
      - Runs: run.md
      - Schemes: schemes.md
      - Fits: fit.md
      - Host models: hosts.md
  - Your own code:
      - The library: library.md
      - The drop-in: drop-in.md
      - Python: python.md
  - Checks:
      - Assessment: assess.md
      - Validation: validation.md
      - Satellite NO2: satellite.md
      - Performance: performance.md
  - Reference:
      - Commands and Python: reference.md
      - Upgrade: upgrade.md
      - Glossary: glossary.md
