cmake_minimum_required(VERSION 3.21)
project(steadyfront VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Finds steady free boundaries with finite elements")

option(STEADYFRONT_BUILD_TESTS "Build the tests and the benchmark" ${PROJECT_IS_TOP_LEVEL})
option(STEADYFRONT_WARNINGS_AS_ERRORS "Stop at the first compiler warning" OFF)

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

# With CMAKE_UNITY_BUILD, each folder is one translation unit, so Eigen's headers are read once.
function(steadyfront_group_by_folder target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
  get_target_property(files ${target} SOURCES)
  foreach(file IN LISTS files)
    cmake_path(GET file PARENT_PATH folder)
    cmake_path(GET folder FILENAME folder)
    set_source_files_properties(${file} PROPERTIES UNITY_GROUP ${folder})
  endforeach()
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
