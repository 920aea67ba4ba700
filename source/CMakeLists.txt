# Makes a text file a constant in the header NAME.h.
function(embed_text file name)
  file(READ ${file} text)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${file})
  file(CONFIGURE OUTPUT ${name}.h @ONLY
       CONTENT "constexpr const char *@name@ = R\"text(@text@)text\";\n")
endfunction()
embed_text(output/scene.py scene_script)
embed_text(app/usage.txt usage_text)

# Shared, so that the program and its plugins see one registry.
add_library(steadyfront SHARED)
steadyfront_add_group(steadyfront geometry geometry)
steadyfront_add_group(steadyfront discretization discretization)
steadyfront_add_group(steadyfront iteration iteration analysis)
steadyfront_add_group(steadyfront beyond stability branches)
steadyfront_add_group(steadyfront files input output library)
steadyfront_add_group(steadyfront model base model solvers)
# The headers of deal.II's meshes and of Trilinos take long to read, so their users stay together.
set_source_files_properties(
  base/threads.cc discretization/own/moving_domain.cc discretization/own/own_problem.cc
  discretization/side_numbering.cc geometry/basis.cc geometry/cell_mapping.cc geometry/raw_mesh.cc
  geometry/side_mesh.cc library/nitsche_terms.cc library/solve.cc solvers/algebraic_multigrid.cc solvers/direct_solver.cc
  solvers/patch_cycle.cc solvers/trilinos_matrix.cc solvers/vector.cc
  PROPERTIES UNITY_GROUP libraries)
# GCC 12 sees a use after free in Eigen where Spectra resizes a vector, and there is none.
set_source_files_properties(solvers/eigenvalues.cc PROPERTIES COMPILE_OPTIONS
  "$<$<NOT:$<CONFIG:Debug>>:-O1>;$<$<CXX_COMPILER_ID:GNU>:-Wno-use-after-free>")
add_library(steadyfront::steadyfront ALIAS steadyfront)
target_compile_features(steadyfront PUBLIC cxx_std_17)
target_include_directories(steadyfront
  PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
         $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
  PRIVATE ${CMAKE_CURRENT_SOURCE_DIR} ${CMAKE_CURRENT_BINARY_DIR})
target_include_directories(steadyfront SYSTEM PRIVATE
  ${STEADYFRONT_MUPARSER_INCLUDE_DIR} ${STEADYFRONT_GMSH_INCLUDE_DIR} ${HDF5_C_INCLUDE_DIRS}
  ${STEADYFRONT_NANOFLANN_INCLUDE_DIR} ${STEADYFRONT_SPECTRA_INCLUDE_DIR} ${STEADYFRONT_SECCOMP_INCLUDE_DIR})
target_link_libraries(steadyfront
  PUBLIC steadyfront::deal_ii Eigen3::Eigen
  PRIVATE nlohmann_json::nlohmann_json ${STEADYFRONT_MUPARSER_LIBRARY} ${STEADYFRONT_GMSH_LIBRARY}
          ${HDF5_C_LIBRARIES} ${STEADYFRONT_SECCOMP_LIBRARY} ZLIB::ZLIB ${CMAKE_DL_LIBS})
set_target_properties(steadyfront PROPERTIES
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR} VISIBILITY_INLINES_HIDDEN ON)
steadyfront_set_warnings(steadyfront)

# Optimised unless debugging, whatever the parent project chose. Only the kernels repay -O3.
target_compile_definitions(steadyfront PRIVATE $<$<NOT:$<CONFIG:Debug>>:NDEBUG>)
target_compile_options(steadyfront PRIVATE $<$<NOT:$<CONFIG:Debug>>:-O2> -fno-semantic-interposition)
set_source_files_properties(discretization/terms/cell_integrator.cc
  PROPERTIES COMPILE_OPTIONS $<$<NOT:$<CONFIG:Debug>>:-O3>)
# Reading and writing files does not repay -O2. An option on the sources would split their group.
set_source_files_properties(
  ${CMAKE_CURRENT_BINARY_DIR}/CMakeFiles/steadyfront.dir/Unity/unity_files_cxx.cxx
  PROPERTIES COMPILE_OPTIONS $<$<NOT:$<CONFIG:Debug>>:-O1>)

# Only these files use wider instructions, and the program asks the processor before it calls them.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64")
  set(options_of_width_4 -mavx2 -mfma)
  set(options_of_width_8 -mavx512f)
endif()
foreach(width 1 2 4 8)
  set_property(SOURCE discretization/kernels/width_${width}.cc PROPERTY COMPILE_OPTIONS
               $<$<NOT:$<CONFIG:Debug>>:-O3> -ffp-contract=fast -fno-tree-vectorize
               ${options_of_width_${width}})
  set_source_files_properties(discretization/kernels/width_${width}.cc PROPERTIES
                              SKIP_UNITY_BUILD_INCLUSION ON SKIP_PRECOMPILE_HEADERS ON)
endforeach()

# The commands apart from main(), so that the tests can run them without starting a process.
add_library(steadyfront_commands STATIC)
steadyfront_add_group(steadyfront_commands app app)
target_include_directories(steadyfront_commands PUBLIC ${CMAKE_CURRENT_SOURCE_DIR}
                           PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_compile_definitions(steadyfront_commands PRIVATE STEADYFRONT_VERSION="${PROJECT_VERSION}")
target_compile_options(steadyfront_commands PUBLIC $<$<NOT:$<CONFIG:Debug>>:-O1>)
target_link_libraries(steadyfront_commands PUBLIC steadyfront nlohmann_json::nlohmann_json)
steadyfront_set_warnings(steadyfront_commands)

add_executable(steadyfront_program app/main.cc)
target_link_libraries(steadyfront_program PRIVATE steadyfront_commands)
set_target_properties(steadyfront_program PROPERTIES
  OUTPUT_NAME steadyfront EXPORT_NAME program RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
steadyfront_set_warnings(steadyfront_program)
