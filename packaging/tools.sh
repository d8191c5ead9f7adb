# shellcheck shell=bash
# Provides the tools and libraries of ./run: Debian's or Ubuntu's through apt, or else conda-forge's, which need no root.
# EEGSWEEP_TOOLS may name the route: apt, conda, or system for tools that the user has installed.

environment=$PWD/build/environment
python=build/venv/bin/python

fail() {
  echo "error: $*" >&2
  exit 1
}

missing_packages() {
  local package
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] || echo "$package"
  done
}

# On a cluster sudo is often installed, but is not for ordinary users.
can_become_root() {
  ((EUID == 0)) && return
  command -v sudo >/dev/null || return 1
  [[ " $(id -Gn) " =~ \ (sudo|admin|wheel)\  ]] || sudo -n -l apt-get >/dev/null 2>&1
}

# Releases before Debian 12 and Ubuntu 24.04, whose glibc is older than 2.36, have too old a CMake and Highway.
apt_can_provide() {
  command -v dpkg-query >/dev/null && command -v apt-get >/dev/null || return 1
  local glibc
  glibc=$(getconf GNU_LIBC_VERSION)
  [[ $glibc =~ \ 2\.([0-9]+) ]] && ((BASH_REMATCH[1] >= 36)) || return 1
  [[ -z $(missing_packages "$@") ]] || can_become_root
}

apt_install() {
  local missing sudo=()
  mapfile -t missing < <(missing_packages "$@")
  ((${#missing[@]})) || return 0
  can_become_root || fail "installing packages needs root; ask an administrator to run: apt-get install ${missing[*]}"
  ((EUID == 0)) || sudo=(sudo)
  echo "Installing missing packages: ${missing[*]}"
  "${sudo[@]}" apt-get update -qq
  "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${missing[@]}"
}

# Prints the first of them that is there. An activated shell often has them only as functions, and names the file.
conda_program() {
  local candidate
  for candidate in micromamba mamba "${MAMBA_EXE:-}" conda "${CONDA_EXE:-}"; do
    [[ -n $candidate ]] && type -P "$candidate" && return
  done
  fail "this needs micromamba, mamba or conda, since ${1:-its tools come from conda-forge}.
micromamba is one file and needs no root. Get it as https://mamba.readthedocs.io says, for example with
  \"\${SHELL}\" <(curl -L https://micro.mamba.pm/install.sh)
and run this again. On a cluster, \`module avail conda\` may list one. If you have installed the equivalents of
environment.yml yourself, set EEGSWEEP_TOOLS=system."
}

# conda_environment PREFIX FILE makes the environment of that file, unless it is there and up to date.
conda_environment() {
  local prefix=$1 file=$2 conda
  cmp -s "$file" "$prefix/made-from.yml" && return
  conda=$(conda_program)
  echo "Installing conda-forge's packages of $file into ${prefix#"$PWD"/}"
  rm -rf "$prefix"
  if [[ ${conda##*/} == micromamba ]]; then
    "$conda" create --quiet --yes --prefix "$prefix" --file "$file" || return
  else
    CONDA_ALWAYS_YES=true MAMBA_ALWAYS_YES=true "$conda" env create --quiet --prefix "$prefix" --file "$file" || return
  fi
  cp "$file" "$prefix/made-from.yml"
}

# The environment's compiler knows its headers and libraries, so it needs no activation. The flags of another
# environment or of a loaded module would mix that one's libraries in.
use_conda_environment() {
  export PATH=$1/bin:$PATH CC=$1/bin/gcc CXX=$1/bin/g++ CUDAHOSTCXX=$1/bin/g++
  export CMAKE_PREFIX_PATH=$1 PKG_CONFIG_LIBDIR=$1/lib/pkgconfig:$1/share/pkgconfig OMPI_CC=$1/bin/gcc
  unset CFLAGS CPPFLAGS CXXFLAGS LDFLAGS CMAKE_ARGS CPATH LIBRARY_PATH PKG_CONFIG_PATH HDF5_ROOT HDF5_DIR MPI_HOME
}

# cuda_toolkit MAJOR makes conda-forge's toolkit of that version in build/cudaMAJOR.
cuda_toolkit() {
  conda_environment "$PWD/build/cuda$1" "packaging/cuda$1.yml"
}

# An nvcc before 12.8 refuses the environment's compiler.
has_usable_nvcc() {
  [[ $(nvcc --version 2>/dev/null) =~ release\ ([0-9]+)\.([0-9]+) ]] && ((100 * BASH_REMATCH[1] + BASH_REMATCH[2] >= 1208))
}

# Without a toolkit, a machine with a GPU gets the newest that its driver can run. A login node has no GPU, so there
# EEGSWEEP_CUDA=ON asks for CUDA 12, which every driver since 525 can run. A toolkit that is there stays in use.
provide_nvcc() {
  local driver major=""
  if has_usable_nvcc || [[ ${EEGSWEEP_CMAKE_FLAGS:-} == *EEGSWEEP_CUDA=OFF* ]]; then return; fi
  driver=$(nvidia-smi --query-gpu=driver_version --format=csv,noheader 2>/dev/null) || driver=""
  if [[ -e build/cuda-major ]]; then
    major=$(<build/cuda-major)
  elif [[ $driver =~ ^([0-9]+) ]]; then
    major=$((BASH_REMATCH[1] < 580 ? 12 : 13))
  elif [[ ${EEGSWEEP_CMAKE_FLAGS:-} == *EEGSWEEP_CUDA=ON* ]]; then
    major=12
  fi
  [[ -n $major ]] || return 0

  if ! cuda_toolkit "$major"; then
    echo "warning: no CUDA toolkit could be fetched, so this build cannot use the GPU. On a machine with a network, run:
  EEGSWEEP_CMAKE_FLAGS=-DEEGSWEEP_CUDA=ON ./run build" >&2
    return
  fi
  echo "$major" >build/cuda-major
  export PATH=$PWD/build/cuda$major/bin:$PATH
}

# Chooses the route for these Debian packages. A checkout that has taken conda's tools keeps them.
choose_route() {
  if [[ -n ${EEGSWEEP_TOOLS:-} ]]; then
    route=$EEGSWEEP_TOOLS
  elif [[ ! -d $environment ]] && apt_can_provide "$@"; then
    route=apt
  else
    route=conda
  fi
}

# What was configured with one route's compiler and Python cannot be built with another's.
forget_other_route() {
  local earlier
  earlier=$(cat build/route 2>/dev/null || echo apt)
  if [[ $earlier != "$route" && ($earlier == conda || $route == conda) ]]; then
    rm -rf build/CMakeCache.txt build/CMakeFiles build/dev build/venv
  fi
  mkdir -p build
  echo "$route" >build/route
}

# Makes these Debian packages available, or all of environment.yml in their place.
provide() {
  choose_route "$@"
  case $route in
    apt) apt_install "$@" ;;
    system) provide_from_system "$@" ;;
    conda)
      [[ -d $environment ]] || conda_program "apt cannot be used here: that takes root on Debian 12, Ubuntu 24.04 or later" >/dev/null
      conda_environment "$environment" environment.yml
      use_conda_environment "$environment"
      provide_nvcc
      ;;
    *) fail "EEGSWEEP_TOOLS is \"$route\"; choose apt, conda or system" ;;
  esac
  forget_other_route
}

# For tools that environment.yml does not have.
provide_from_system() {
  if [[ ${EEGSWEEP_TOOLS:-} != system ]] && command -v dpkg-query >/dev/null; then
    apt_install "$@"
  else
    echo "Assuming that the equivalents of these Debian packages are installed: $*"
  fi
}

# The bundle and the wheel are built against glibc 2.28, whatever this machine has.
provide_portable_tools() {
  export CONDA_OVERRIDE_GLIBC=2.28
  conda_environment "$PWD/build/portable/tools" environment.yml
  use_conda_environment "$PWD/build/portable/tools"
}

install_python_packages() {
  [[ -x $python ]] || python3 -m venv build/venv
  local wanted="$* $(cat tests/python/requirements.txt)" stamp
  stamp="build/venv/installed-$(cksum <<<"$wanted" | cut -d' ' -f1)"
  [[ -e $stamp ]] && return
  echo "Installing Python packages into build/venv: $*"
  "$python" -m pip install --quiet --no-compile --disable-pip-version-check "$@"
  touch "$stamp"
}
