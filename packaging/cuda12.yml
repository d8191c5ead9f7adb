# The toolkit that compiles the module for CUDA 12. It needs driver 525 or later, and is the first that knows Blackwell.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - cuda-version=12.8
  - cuda-cudart-static
  - cuda-nvcc-impl
  - libcublas-dev
  - libcusolver-dev
