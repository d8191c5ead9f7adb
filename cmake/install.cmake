# What a wheel, `cmake --install` and the .deb hold.
set(modules "")
foreach(module eegsweep_cuda eegsweep_mpi)
  if(TARGET ${module})
    list(APPEND modules ${module})
    # The CUDA toolkit and MPI may lie outside the loader's path. A path that had to be rewritten on installing
    # would be padded with a colon, which makes the working folder a library path.
    set_target_properties(${module} PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON BUILD_WITH_INSTALL_RPATH ON)
  endif()
endforeach()

if(SKBUILD)
  add_custom_target(wheel_content)
  add_dependencies(wheel_content _core eegsweep ${modules})
  install(TARGETS _core eegsweep ${modules} LIBRARY DESTINATION eegsweep RUNTIME DESTINATION eegsweep)
  install(DIRECTORY ${notices} DESTINATION eegsweep)
  return()
endif()

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

# The program finds its modules beside itself, so bin/ holds a link to it.
set(private ${CMAKE_INSTALL_LIBDIR}/eegsweep)
install(TARGETS eegsweep ${modules} RUNTIME DESTINATION ${private} LIBRARY DESTINATION ${private})
file(RELATIVE_PATH program ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR}/eegsweep/eegsweep)
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/links)
file(CREATE_LINK ${program} ${PROJECT_BINARY_DIR}/links/eegsweep SYMBOLIC)
install(DIRECTORY ${PROJECT_BINARY_DIR}/links/ TYPE BIN)

set(config ${CMAKE_INSTALL_LIBDIR}/cmake/eegsweep)
install(TARGETS eegsweep_library EXPORT eegsweep INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY host/public/eegsweep TYPE INCLUDE)
install(EXPORT eegsweep NAMESPACE eegsweep:: FILE eegsweep-config.cmake DESTINATION ${config})
write_basic_package_version_file(eegsweep-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/eegsweep-config-version.cmake DESTINATION ${config})
install(FILES README.md TYPE DOC)
install(FILES LICENSE TYPE DOC RENAME copyright)
install(FILES CITATION.cff TYPE DOC)
install(DIRECTORY docs ${notices} TYPE DOC)

add_custom_command(OUTPUT eegsweep.1.gz DEPENDS eegsweep packaging/manual-page VERBATIM
  COMMAND ${PROJECT_SOURCE_DIR}/packaging/manual-page $<TARGET_FILE:eegsweep> eegsweep.1.gz)
add_custom_target(manual_page ALL DEPENDS eegsweep.1.gz)
add_dependencies(program manual_page)
install(FILES ${PROJECT_BINARY_DIR}/eegsweep.1.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES packaging/completion.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME eegsweep)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The eegsweep project")
set(CPACK_PACKAGE_DESCRIPTION "It scores grids of CSP and Riemannian methods with batched kernels, and writes reports.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
# The modules load on demand, so their libraries are no dependencies.
set(CPACK_DEBIAN_PACKAGE_SUGGESTS openmpi-bin)
set(CPACK_PROJECT_CONFIG_FILE ${PROJECT_SOURCE_DIR}/cmake/deb_dependencies.cmake)
set(CPACK_EEGSWEEP_PROGRAM ${PROJECT_BINARY_DIR}/eegsweep)
include(CPack)
