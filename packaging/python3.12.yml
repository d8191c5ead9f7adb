# The oldest Python whose stable ABI nanobind can use. A module built for it serves every later one.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - pip
