site_name: robos-lab
site_description: Bayesian optimisation under distribution shift
site_dir: target/site
strict: true
exclude_docs: tools/
extra_css: [stylesheets/extra.css]

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

plugins:
  - search
  - mkdocs-jupyter: { include: ["*.ipynb"], execute: true, allow_errors: false, cache: false }

markdown_extensions:
  - pymdownx.superfences
  - pymdownx.highlight:
      extend_pygments_lang: [{ name: rhai, lang: rust }]
  # The same anchors as on a git host.
  - toc: { permalink: true, slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } } }

nav:
  - index.md
  - Tutorials:
      - tutorials/first-study.md
      - tutorials/several-goals.md
      - tutorials/simulator.md
      - tutorials/ask-and-tell.ipynb
      - tutorials/first-experiment.md
  - How-to guides:
      - how-to/install.md
      - how-to/batches.md
      - how-to/unattended.md
      - how-to/known-contexts.md
      - how-to/related-data.md
      - how-to/input-noise.md
      - how-to/operating-window.md
      - how-to/choose-a-policy.md
      - how-to/python-experiments.md
      - how-to/optuna.md
      - how-to/gradients.md
      - how-to/surrogates.md
      - how-to/rust-studies.md
      - how-to/rhai-plugins.md
      - how-to/external-simulator.md
      - how-to/compiled-plugins.md
      - how-to/measured-data.md
      - how-to/analyse-results.md
      - how-to/resume.md
      - how-to/cluster.md
  - Reference:
      - reference/glossary.md
      - reference/command-line.md
      - reference/python-api.md
      - Studies:
          - reference/study-file.md
          - reference/goals.md
          - reference/result-types.md
          - reference/advice.md
          - reference/warnings.md
      - Experiments:
          - reference/experiments.md
          - reference/environments.md
          - reference/view.md
          - reference/results-functions.md
          - reference/results-format.md
          - reference/rhai.md
      - reference/search-spaces.md
      - reference/constraints.md
      - reference/policies.md
      - reference/model.md
      - reference/distances.md
      - reference/table-formats.md
      - reference/limits.md
  - Explanation:
      - explanation/robust-satisficing.md
      - explanation/studies-and-experiments.md
      - explanation/surrogate-model.md
      - explanation/exploration.md
      - explanation/auto.md
      - explanation/acquisition-optimisation.md
      - explanation/solvers.md
      - explanation/regret.md
      - explanation/input-noise.md
      - explanation/failures.md
      - How a study decides:
          - explanation/recommendation.md
          - explanation/next-trials.md
          - explanation/stopping-rule.md
          - explanation/outliers.md
      - explanation/reproduction.md
  - Project:
      - benchmarks.md
      - architecture.md
      - contributing.md
