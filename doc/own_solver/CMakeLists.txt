cmake_minimum_required(VERSION 3.21)
project(own_solver LANGUAGES C CXX)

if(NOT TARGET steadyfront::steadyfront)
  find_package(steadyfront REQUIRED)
endif()

add_executable(two_plus_two two_plus_two.cc)
add_executable(bernoulli_3d bernoulli_3d.cc)
add_library(dam_plugin MODULE dam_plugin.cc)
foreach(example two_plus_two bernoulli_3d dam_plugin)
  target_link_libraries(${example} PRIVATE steadyfront::steadyfront)
endforeach()
configure_file(dam.prm dam.prm COPYONLY)
