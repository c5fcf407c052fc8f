project:
  type: website
  output-dir: _docs

format:
  html:
    theme: cosmo
    css: styles.css
    toc: true

website:
  title: tsiv_nb
  description: Two-sample instrumental variables, derived and implemented
  page-navigation: true
  navbar:
    background: primary
    search: true
  sidebar:
    style: floating
    collapse-level: 1
    contents:
      - index.ipynb
      - section: Start here
        contents: 00_start/*
      - section: Theory
        contents: 01_theory/*
      - section: Explorers
        contents: 02_explore/*
      - section: Applications
        contents: 03_applications/*
      - section: Example data
        contents: 04_datasets/*
      - section: "Inside: samples"
        contents: 05_samples/*
      - section: "Inside: fit"
        contents: 06_fit/*
      - section: "Inside: display"
        contents: 07_display/*
      - section: Reference
        contents: 08_reference/*
