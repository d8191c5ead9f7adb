# The tools and libraries that ./run takes from conda-forge where it cannot use apt. The bundle and the wheel are
# built with them too.
name: eegsweep
channels:
  - conda-forge
  - nodefaults
dependencies:
  # GCC 14 is the newest that the nvcc of both CUDA 12.8 and CUDA 13 accepts.
  - gxx=14
  - binutils
  - bubblewrap
  - cmake>=3.25,<4
  - ninja
  - pkg-config
  - ccache
  - mold
  - patchelf
  - python=3.11
  - pip

  # The program's libraries. Later versions of curl and SQLite link ICU, which alone would fill a third of the bundle.
  - cli11=2.4
  - eigen=3.4
  - fmt=10
  - hdf5=1.14.*=nompi*
  - libboost-devel
  - libcurl>=8,<8.19
  - libdeflate
  - libhwy=1.3
  - libmatio
  - libsqlite<3.51
  - libutf8proc
  - libzip
  - nlohmann_json
  - openmpi=4.1
  - openssl=3
  - pugixml
  - tbb-devel
  - tomlplusplus
  - xxhash
  - zlib

  # The tests' libraries and tools.
  - benchmark
  - gmock
  - gtest
  - liblapacke=*=*openblas
  - libsvm
  - openblas
  - procps-ng
  - time
