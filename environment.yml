# For Binder and conda. The versions are those of requirements.txt, which `make study` installs too.
name: vepclib
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r ./requirements.txt
      - -e .
