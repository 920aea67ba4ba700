include(GoogleTest)
find_package(Python3 REQUIRED COMPONENTS Interpreter)

add_subdirectory(${PROJECT_SOURCE_DIR}/doc/extending extending)
steadyfront_set_warnings(brine_program)
steadyfront_set_warnings(brine_plugin)

# Here they are for the linter. Package.OwnSolvers builds them against the installed package.
add_subdirectory(${PROJECT_SOURCE_DIR}/doc/own_solver own_solver EXCLUDE_FROM_ALL)

# Two plugins that the program must refuse, and one with a solver.
add_library(duplicate_plugin MODULE package/duplicate_plugin.cc)
add_library(foreign_plugin MODULE package/duplicate_plugin.cc)
target_compile_options(foreign_plugin PRIVATE
                       $<IF:$<STREQUAL:${STEADYFRONT_DEAL_II_VARIANT},DEBUG>,-UDEBUG,-DDEBUG>)
add_library(laplace_plugin MODULE package/laplace_plugin.cc)
target_compile_options(laplace_plugin PRIVATE -O1)
foreach(plugin duplicate_plugin foreign_plugin laplace_plugin)
  target_link_libraries(${plugin} PRIVATE steadyfront)
  steadyfront_set_warnings(${plugin})
endforeach()

add_executable(paper_method benchmarks/paper_method.cc)
target_link_libraries(paper_method PRIVATE steadyfront::deal_ii Eigen3::Eigen)
steadyfront_set_warnings(paper_method)

# The benchmark builds these two when it needs them.
add_executable(throughput EXCLUDE_FROM_ALL benchmarks/throughput.cc)
target_include_directories(throughput PRIVATE ${PROJECT_SOURCE_DIR}/source)
target_link_libraries(throughput PRIVATE steadyfront)
add_executable(matrix_free_poisson EXCLUDE_FROM_ALL benchmarks/peers/matrix_free_poisson.cc)
target_link_libraries(matrix_free_poisson PRIVATE steadyfront::deal_ii)
foreach(program throughput matrix_free_poisson)
  steadyfront_set_warnings(${program})
endforeach()

add_executable(steadyfront_tests)
steadyfront_add_group(steadyfront_tests parts model analysis solvers discretization iteration)
steadyfront_add_group(steadyfront_tests runs support geometry input output library app)
target_include_directories(steadyfront_tests PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(steadyfront_tests PRIVATE steadyfront_commands GTest::gtest GTest::gmock
                      ${STEADYFRONT_GMSH_LIBRARY})
target_compile_definitions(steadyfront_tests PRIVATE
  SOURCE_DIRECTORY="${PROJECT_SOURCE_DIR}"
  PROGRAM_FILE="$<TARGET_FILE:steadyfront_program>"
  PLUGIN_DIRECTORY="${CMAKE_CURRENT_BINARY_DIR}")
add_dependencies(steadyfront_tests steadyfront_program brine_plugin duplicate_plugin foreign_plugin)
steadyfront_set_warnings(steadyfront_tests)

# The unit tests are all but the suites of whole runs. CI repeats them with assertions and
# sanitizers, and a share of the runs with them.
set(whole_runs "*Accuracy.*" Analyze.* Automatic.* Checkpoint.* Examples.* Failures.*
    Gmsh.OtherFormatsKeep* Gmsh.TetrahedraAndHexahedra* Motion.* Multigrid.* Plugins.* Results.*
    Shells.* Study.* Sweep.* Threads.* TwoPhase.* Walls.*)
list(JOIN whole_runs : whole_runs)
set(discovery DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES)
gtest_discover_tests(steadyfront_tests TEST_FILTER ${whole_runs} ${discovery} PROPERTIES TIMEOUT 900)
gtest_discover_tests(steadyfront_tests TEST_FILTER -${whole_runs} ${discovery}
                     PROPERTIES TIMEOUT 900 LABELS checked)

# One test for each method of the Python tests, which run the program as a user does.
file(GLOB program_tests CONFIGURE_DEPENDS program/test_*.py)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${program_tests})
foreach(file IN LISTS program_tests)
  cmake_path(GET file STEM module)
  file(STRINGS ${file} lines REGEX "^(class |    def test_)")
  foreach(line IN LISTS lines)
    if(line MATCHES "^class ([A-Za-z]+)")
      set(class ${CMAKE_MATCH_1})
    elseif(line MATCHES "def test_([a-z0-9_]+)")
      add_test(NAME ${class}.${CMAKE_MATCH_1}
               COMMAND ${CMAKE_COMMAND} -E env STEADYFRONT=$<TARGET_FILE:steadyfront_program>
                       ${Python3_EXECUTABLE} -B -m unittest ${module}.${class}.test_${CMAKE_MATCH_1}
               WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/program)
      set_tests_properties(${class}.${CMAKE_MATCH_1} PROPERTIES
                           SKIP_REGULAR_EXPRESSION "OK \\(skipped=")
      if(class STREQUAL "OwnExamples")
        set_tests_properties(${class}.${CMAKE_MATCH_1} PROPERTIES FIXTURES_REQUIRED own_solvers)
      endif()
    endif()
  endforeach()
endforeach()

add_test(NAME Manual.CommandsWorkAsPrinted
         COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/doc/test_commands.py
                 ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR})
foreach(route Install Deb FetchContent OwnSolvers)
  add_test(NAME Package.${route}
           COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/package/check_package.sh ${route}
                   ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR} ${DEAL_II_PATH})
endforeach()
set_tests_properties(Checked.a_run_of_each_kind Checked.a_solver_of_ones_own Checked.every_command
                     PROPERTIES LABELS checked)
set_tests_properties(Package.FetchContent PROPERTIES SKIP_RETURN_CODE 77 PROCESSORS 2 TIMEOUT 2400)
set_tests_properties(Package.Install Package.Deb Package.OwnSolvers
                     PROPERTIES RESOURCE_LOCK install_manifest)
set_tests_properties(Package.OwnSolvers PROPERTIES FIXTURES_SETUP own_solvers)
set_tests_properties(Package.Deb PROPERTIES SKIP_RETURN_CODE 77)
