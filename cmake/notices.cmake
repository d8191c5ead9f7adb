# Gathers the notices of the libraries that are compiled into the program, as Debian and Ubuntu ship them.
set(notices ${PROJECT_BINARY_DIR}/notices)
file(MAKE_DIRECTORY ${notices})
# With conda's libraries, packaging/portable.py takes the notices from their packages.
if(Eigen3_DIR MATCHES "^/usr/(lib|share)/")
  foreach(package libboost1*-dev libcli11-dev libeigen3-dev libfmt-dev libhwy-dev libtbb-dev libtomlplusplus-dev libxxhash-dev
      nlohmann-json3-dev)
    file(GLOB found /usr/share/doc/${package}/copyright)
    string(REPLACE "1*" "" name ${package})
    foreach(notice IN LISTS found)
      file(COPY_FILE ${notice} ${notices}/${name}.txt ONLY_IF_DIFFERENT)
    endforeach()
  endforeach()
  # Those files refer to these for the full texts.
  foreach(licence Apache-2.0 MPL-2.0)
    if(EXISTS /usr/share/common-licenses/${licence})
      file(COPY_FILE /usr/share/common-licenses/${licence} ${notices}/${licence}.txt ONLY_IF_DIFFERENT)
    endif()
  endforeach()
endif()

# For a library that comes without a file of its licence: the comment with which one of its headers opens.
function(eegsweep_notice_from_header name header)
  find_file(path ${header} PATHS ${ARGN} NO_DEFAULT_PATH NO_CACHE REQUIRED)
  file(READ ${path} text)
  string(FIND "${text}" "\n#" end)
  string(SUBSTRING "${text}" 0 ${end} comment)
  file(WRITE ${notices}/${name}.txt "${comment}\n")
endfunction()

if(EEGSWEEP_HAS_CUDA)
  # CUDA 13 keeps these under cccl/.
  list(TRANSFORM CUDAToolkit_INCLUDE_DIRS APPEND /cccl OUTPUT_VARIABLE cccl_folders)
  eegsweep_notice_from_header(cub cub/version.cuh ${CUDAToolkit_INCLUDE_DIRS} ${cccl_folders})
  eegsweep_notice_from_header(thrust thrust/version.h ${CUDAToolkit_INCLUDE_DIRS} ${cccl_folders})
endif()
