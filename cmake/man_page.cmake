# Writes steadyfront.1 from the text that --help prints.
file(READ ${PROJECT_SOURCE_DIR}/source/app/usage.txt page)
string(REPLACE "-" "\\-" page "${page}")
string(REGEX REPLACE "^steadyfront ([^\n]*)\\.\n" ".SH NAME\nsteadyfront \\\\- \\1" page "${page}")
foreach(section "Usage;SYNOPSIS" "Options;OPTIONS" "Exit status;EXIT STATUS")
  list(GET section 0 label)
  list(GET section 1 heading)
  string(REPLACE "\n${label}:" "\n.SH ${heading}\n.nf" page "${page}")
endforeach()
string(REPLACE "\n  " "\n" page "${page}")
string(REPLACE "\n\n" "\n" page "${page}")
file(WRITE ${PROJECT_BINARY_DIR}/steadyfront.1
     ".TH STEADYFRONT 1 \"\" \"steadyfront ${PROJECT_VERSION}\"\n${page}"
     ".SH SEE ALSO\nThe manual, which starts at ${CMAKE_INSTALL_DOCDIR}/README.md in the prefix.\n")
