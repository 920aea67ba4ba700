find_package(deal.II 9.4 REQUIRED HINTS ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
foreach(feature MPI P4EST TRILINOS)
  if(NOT DEAL_II_WITH_${feature})
    message(FATAL_ERROR "steadyfront needs a deal.II with ${feature}; ${DEAL_II_PATH} has none.")
  endif()
endforeach()
if(NOT DEAL_II_WITH_TBB AND DEAL_II_PACKAGE_VERSION VERSION_LESS 9.8)
  message(WARNING "This deal.II has no TBB, so steadyfront will use one thread. Use mpirun for more.")
endif()

if(DEAL_II_BUILD_TYPE STREQUAL "Debug" OR
   (CMAKE_BUILD_TYPE STREQUAL "Debug" AND DEAL_II_BUILD_TYPE MATCHES "Debug"))
  set(STEADYFRONT_DEAL_II_VARIANT DEBUG)
else()
  set(STEADYFRONT_DEAL_II_VARIANT RELEASE)
endif()
include(${CMAKE_CURRENT_LIST_DIR}/deal_ii_target.cmake)

find_path(STEADYFRONT_AMESOS_INCLUDE_DIR Amesos.h HINTS ${DEAL_II_INCLUDE_DIRS} ${TRILINOS_DIR}/include
          $ENV{TRILINOS_DIR}/include PATH_SUFFIXES trilinos)
if(NOT STEADYFRONT_AMESOS_INCLUDE_DIR)
  message(FATAL_ERROR "steadyfront needs Trilinos' packages Epetra and Amesos, and Amesos.h was not "
                      "found. Use a Trilinos that has them, or set TRILINOS_DIR.")
endif()

find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(nlohmann_json 3.9 REQUIRED)
find_package(ZLIB REQUIRED)
find_path(STEADYFRONT_NANOFLANN_INCLUDE_DIR nanoflann.hpp REQUIRED)
find_path(STEADYFRONT_SPECTRA_INCLUDE_DIR Spectra/GenEigsSolver.h REQUIRED)
find_library(STEADYFRONT_MUPARSER_LIBRARY muparser REQUIRED)
find_path(STEADYFRONT_MUPARSER_INCLUDE_DIR muParser.h REQUIRED)
# The one that deal.II has, if any: two in one process would clash.
set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 REQUIRED COMPONENTS C)
find_library(STEADYFRONT_GMSH_LIBRARY gmsh REQUIRED)
find_path(STEADYFRONT_GMSH_INCLUDE_DIR gmsh.h REQUIRED)
find_library(STEADYFRONT_SECCOMP_LIBRARY seccomp REQUIRED)
find_path(STEADYFRONT_SECCOMP_INCLUDE_DIR seccomp.h REQUIRED)
