cmake_minimum_required(VERSION 3.21)
project(steadyfront VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Finds steady free boundaries with finite elements")

option(STEADYFRONT_BUILD_TESTS "Build the tests and the benchmark" ${PROJECT_IS_TOP_LEVEL})
option(STEADYFRONT_WARNINGS_AS_ERRORS "Stop at the first compiler warning" OFF)

option(STEADYFRONT_UNITY_BUILD "Compile many files as one, which more than halves a first build" ON)
option(STEADYFRONT_SANITIZE "Check addresses and undefined behaviour at run time" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Release or Debug" FORCE)
endif()
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_EXTENSIONS OFF)
include(GNUInstallDirs)
include(cmake/dependencies.cmake)

function(steadyfront_set_warnings target)
  target_compile_options(${target} PRIVATE -Wall -Wextra
                         $<$<BOOL:${STEADYFRONT_WARNINGS_AS_ERRORS}>:-Werror>)
endfunction()

if(STEADYFRONT_SANITIZE)
  # The checks of every pointer take much of the time to compile. The address sanitizer sees a bad one.
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all
                      -fno-sanitize=null,alignment,pointer-overflow,object-size,vptr)
  add_link_options(-fsanitize=address,undefined)
  # Otherwise Eigen allocates in another way here than in Gmsh, whose copies of it the linker may pick.
  add_compile_definitions(EIGEN_MALLOC_ALREADY_ALIGNED=1)
endif()

# The files of a group are one translation unit, so that their templates are compiled once. Names
# in anonymous namespaces must differ within a group. Arguments after the group: its folders.
function(steadyfront_add_group target group)
  list(TRANSFORM ARGN APPEND /*.cc OUTPUT_VARIABLE patterns)
  file(GLOB_RECURSE files CONFIGURE_DEPENDS ${patterns})
  list(FILTER files EXCLUDE REGEX "/app/main\\.cc$")
  target_sources(${target} PRIVATE ${files})
  set_source_files_properties(${files} PROPERTIES UNITY_GROUP ${group})
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${STEADYFRONT_UNITY_BUILD}
                                             UNITY_BUILD_MODE GROUP)
endfunction()

add_subdirectory(source)
include(cmake/install.cmake)

if(STEADYFRONT_BUILD_TESTS)
  find_package(GTest)
  if(GTest_FOUND)
    enable_testing()
    add_subdirectory(tests)
  else()
    message(STATUS "GoogleTest was not found, so the tests are left out.")
  endif()
endif()
