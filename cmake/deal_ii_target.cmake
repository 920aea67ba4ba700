# Defines steadyfront::deal_ii, for the build and for the installed package alike.
# deal_ii_setup_target() keeps its include paths private and rejects most build types.
# STEADYFRONT_DEAL_II_VARIANT is DEBUG or RELEASE: all that links to the library must use the same.
if(NOT TARGET steadyfront::deal_ii)
  add_library(steadyfront::deal_ii INTERFACE IMPORTED GLOBAL)
  target_include_directories(steadyfront::deal_ii INTERFACE ${DEAL_II_INCLUDE_DIRS})
  target_compile_definitions(steadyfront::deal_ii INTERFACE ${DEAL_II_USER_DEFINITIONS}
                             $<$<STREQUAL:${STEADYFRONT_DEAL_II_VARIANT},DEBUG>:DEBUG>)
  target_link_libraries(steadyfront::deal_ii INTERFACE
                        ${DEAL_II_LIBRARIES_${STEADYFRONT_DEAL_II_VARIANT}})
  target_link_options(steadyfront::deal_ii INTERFACE LINKER:--as-needed)

  # The default linker needs half a minute for anything that uses deal.II.
  find_program(STEADYFRONT_FAST_LINKER NAMES ld.lld ld.gold)
  if(STEADYFRONT_FAST_LINKER MATCHES "ld\\.(lld|gold)$")
    target_link_options(steadyfront::deal_ii INTERFACE -fuse-ld=${CMAKE_MATCH_1})
  endif()
endif()
