site_name: bcid
site_dir: build/manual
strict: true
use_directory_urls: false  # so that the built pages also open from a folder
theme:
  name: readthedocs
  highlightjs: false  # it would load from another site
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - install.md
  - Tutorials:
      - tutorials/no-hardware.md
      - tutorials/screen.md
      - tutorials/rig.md
      - tutorials/service.md
  - Guides:
      - guides/study.md
      - guides/your-eeg.md
      - guides/decoder.md
      - guides/driver.md
      - guides/troubleshooting.md
  - Reference:
      - Commands: reference/commands.md
      - Settings: reference/settings.md
      - reference/safety.md
      - reference/signal.md
      - reference/amplifiers.md
      - reference/frames.md
      - reference/timing.md
      - reference/robots.md
      - reference/doctor.md
      - reference/decoders.md
      - reference/adaptive.md
      - reference/scan.md
      - reference/evaluate.md
      - reference/files.md
      - reference/stored.md
      - reference/dashboard.md
      - reference/python.md
      - reference/api.md
      - reference/protocols.md
  - Measurements:
      - measurements/index.md
      - measurements/tested.md
      - measurements/accuracy.md
      - measurements/stillness.md
      - measurements/ablation.md
      - measurements/drive.md
      - measurements/signal.md
      - measurements/scan.md
      - measurements/papers.md
      - measurements/performance.md
  - architecture.md
