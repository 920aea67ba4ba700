# Defines steadyfront::deal_ii, for the build and for the installed package alike.
# deal_ii_setup_target() keeps its include paths private and rejects most build types.
# STEADYFRONT_DEAL_II_VARIANT is DEBUG or RELEASE: all that links to the library must use the same.
if(NOT TARGET steadyfront::deal_ii)
  add_library(steadyfront::deal_ii INTERFACE IMPORTED GLOBAL)
  string(TOLOWER "dealii::dealii_${STEADYFRONT_DEAL_II_VARIANT}" steadyfront_deal_ii_library)
  if(TARGET ${steadyfront_deal_ii_library}) # From release 9.5.
    target_link_libraries(steadyfront::deal_ii INTERFACE ${steadyfront_deal_ii_library})
  else()
    target_include_directories(steadyfront::deal_ii INTERFACE ${DEAL_II_INCLUDE_DIRS})
    target_compile_definitions(steadyfront::deal_ii INTERFACE ${DEAL_II_USER_DEFINITIONS}
                               $<$<STREQUAL:${STEADYFRONT_DEAL_II_VARIANT},DEBUG>:DEBUG>)
    target_link_libraries(steadyfront::deal_ii INTERFACE
                          ${DEAL_II_LIBRARIES_${STEADYFRONT_DEAL_II_VARIANT}})
  endif()
  target_link_options(steadyfront::deal_ii INTERFACE LINKER:--as-needed)

  # deal.II's headers must see the instruction set, the threading and the language that it was
  # built with. Its warnings, optimisation and debug information are not ours to inherit.
  separate_arguments(steadyfront_flags UNIX_COMMAND
                     "${DEAL_II_CXX_FLAGS} ${DEAL_II_CXX_FLAGS_${STEADYFRONT_DEAL_II_VARIANT}}")
  foreach(flag IN LISTS steadyfront_flags)
    if(flag MATCHES "^-std=(c|gnu)\\+\\+(17|20|23)$")
      target_compile_features(steadyfront::deal_ii INTERFACE cxx_std_${CMAKE_MATCH_2})
    elseif(flag MATCHES "^-(m[a-z]|fopenmp|pthread|stdlib=|D_GLIBCXX)" AND NOT flag STREQUAL -mllvm)
      target_compile_options(steadyfront::deal_ii INTERFACE $<$<COMPILE_LANGUAGE:CXX>:${flag}>)
    endif()
  endforeach()

  # The default linker needs half a minute for anything that uses deal.II.
  find_program(STEADYFRONT_FAST_LINKER NAMES ld.lld ld.gold)
  if(STEADYFRONT_FAST_LINKER MATCHES "ld\\.(lld|gold)$")
    target_link_options(steadyfront::deal_ii INTERFACE -fuse-ld=${CMAKE_MATCH_1})
  endif()
endif()
