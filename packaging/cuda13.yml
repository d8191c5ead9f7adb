# The toolkit that compiles the module for CUDA 13. It needs driver 580 or later.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - cuda-version=13.0
  - cuda-cudart-static
  - cuda-nvcc-impl
  - libcublas-dev
  - libcusolver-dev
