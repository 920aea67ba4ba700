include(CMakePackageConfigHelpers)

file(RELATIVE_PATH bin_to_lib ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(steadyfront_program PROPERTIES INSTALL_RPATH "$ORIGIN/${bin_to_lib}")
set_target_properties(steadyfront steadyfront_program PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
add_executable(steadyfront::program ALIAS steadyfront_program)

set(package_directory ${CMAKE_INSTALL_LIBDIR}/cmake/steadyfront)
install(TARGETS steadyfront steadyfront_program EXPORT steadyfront_targets)
install(EXPORT steadyfront_targets NAMESPACE steadyfront:: DESTINATION ${package_directory})
install(DIRECTORY include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY parameter_files DESTINATION ${CMAKE_INSTALL_DATADIR}/steadyfront)
# The manual links to the examples as it does in the source tree.
install(DIRECTORY doc parameter_files DESTINATION ${CMAKE_INSTALL_DOCDIR})
include(${CMAKE_CURRENT_LIST_DIR}/man_page.cmake)
install(FILES ${PROJECT_BINARY_DIR}/steadyfront.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})

configure_package_config_file(cmake/steadyfrontConfig.cmake.in steadyfrontConfig.cmake
                              INSTALL_DESTINATION ${package_directory})
write_basic_package_version_file(steadyfrontConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/deal_ii_target.cmake ${PROJECT_BINARY_DIR}/steadyfrontConfig.cmake
              ${PROJECT_BINARY_DIR}/steadyfrontConfigVersion.cmake
        DESTINATION ${package_directory})

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The steadyfront maintainers")
  set(CPACK_PACKAGE_DESCRIPTION "A program and a C++ library on deal.II and Trilinos.")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS openmpi-bin)
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "libdeal.ii-dev, libeigen3-dev, libopenblas0-serial")
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS "paraview, gmsh")
  include(CPack)
endif()
