cmake_minimum_required(VERSION 3.21)
project(brine LANGUAGES C CXX)

if(STEADYFRONT_GIT_URL)
  include(FetchContent)
  FetchContent_Declare(steadyfront GIT_REPOSITORY ${STEADYFRONT_GIT_URL} GIT_TAG main)
  FetchContent_MakeAvailable(steadyfront)
elseif(NOT TARGET steadyfront::steadyfront)
  find_package(steadyfront REQUIRED)
endif()

add_executable(brine_program program.cc)
target_link_libraries(brine_program PRIVATE steadyfront::steadyfront)

add_library(brine_plugin MODULE plugin.cc)
target_link_libraries(brine_plugin PRIVATE steadyfront::steadyfront)
