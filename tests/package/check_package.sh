#!/usr/bin/env bash
# Uses steadyfront from outside, by one route: Install, Deb or FetchContent. OwnSolvers only builds
# the examples that tests/program/test_own_solver.py then runs.
set -euo pipefail
route=$1 source=$2 build=$3
export DEAL_II_DIR=$4
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

run_example() {
  "$1" "$2/porous_medium.prm" --set "Geometry/Cells = 10, 2" --output example
  grep '"status": "converged"' example/summary.json
}

# Arguments: options for CMake.
build_outside_project() {
  cp -r "$source/doc/extending" outside
  cmake -S outside -B outside/build "$@"
  cmake --build outside/build --parallel 2
  cp outside/plugin.prm outside/build
}

# The outside program and the plugin must find the area of ice that the formulas give.
compare_three_ways() {
  "$1" outside/brine.prm --output formulas
  "$1" outside/build/plugin.prm --output plugin
  outside/build/brine_program >program.txt
  python3 - <<'PYTHON'
import json
areas = [json.load(open(f"{way}/summary.json"))["volumes"]["minus"] for way in ("formulas", "plugin")]
areas.append(float(open("program.txt").read().split()[-1]))
assert 0.5 < areas[0] < 0.7 and max(areas) - min(areas) < 2e-6, areas
PYTHON
}

case $route in
Install)
  cmake --install "$build" --prefix "$scratch/a prefix"
  run_example "a prefix/bin/steadyfront" "a prefix/share/steadyfront/parameter_files"
  grep '^\.SH OPTIONS' "a prefix/share/man/man1/steadyfront.1"
  python3 "$source/tests/doc/test_commands.py" "a prefix/share/doc/steadyfront" "$build" \
    Manual.test_links_lead_somewhere
  build_outside_project "-DCMAKE_PREFIX_PATH=$scratch/a prefix"
  compare_three_ways "a prefix/bin/steadyfront"
  ;;
OwnSolvers)
  rm -rf "$build/tests/outside"
  cmake --install "$build" --prefix "$build/tests/outside/prefix"
  cmake -S "$build/tests/outside/prefix/share/doc/steadyfront/doc/own_solver" -B "$build/tests/outside" \
    "-DCMAKE_PREFIX_PATH=$build/tests/outside/prefix" -DCMAKE_CXX_FLAGS="-O1 -Wall -Wextra -Werror"
  cmake --build "$build/tests/outside"
  ;;
Deb)
  command -v dpkg-shlibdeps || exit 77
  cpack --config "$build/CPackConfig.cmake" -B package
  dpkg-deb --field package/steadyfront_*.deb Depends | grep libdeal.ii
  dpkg-deb --extract package/steadyfront_*.deb root
  ldd root/usr/bin/steadyfront | grep "libsteadyfront.*$scratch/root"
  run_example root/usr/bin/steadyfront root/usr/share/steadyfront/parameter_files
  ;;
FetchContent)
  [[ -n ${STEADYFRONT_FULL:-} ]] || exit 77 # It builds the library once more.
  git init --quiet --initial-branch main repository
  cp -r "$source"/{CMakeLists.txt,README.md,cmake,doc,include,parameter_files,source} repository
  git -C repository add .
  git -C repository -c user.name=test -c user.email=test@example.invalid commit --quiet -m "A copy"
  # A debug build compiles fastest, and runs with deal.II's and Eigen's assertions.
  build_outside_project "-DSTEADYFRONT_GIT_URL=file://$scratch/repository" \
    -DCMAKE_BUILD_TYPE=Debug -DCMAKE_CXX_FLAGS_DEBUG=-O0
  run_example outside/build/_deps/steadyfront-build/steadyfront repository/parameter_files
  compare_three_ways outside/build/_deps/steadyfront-build/steadyfront
  ;;
esac
