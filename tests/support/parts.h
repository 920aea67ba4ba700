#pragma once

#include "support/support.h" // GoogleMock must come before deal.II's Assert macro.

#include "input/parameters.h"
#include "iteration/front.h"
#include "library/input.h"

#include <random>

namespace support
{
/// `file` is relative to the source tree, or absolute.
inline steadyfront::Input input_of(const std::string &file, const Words &assignments = {})
{
  steadyfront::Parameters parameters = steadyfront::read_parameters(source_file(file));
  for (const std::string &assignment : assignments)
    parameters.override_with(assignment);
  return steadyfront::read_input(parameters);
}

/// On the initial interface, and not solved yet.
inline std::unique_ptr<steadyfront::Front> front_of(const steadyfront::Input &input)
{
  const steadyfront::Problem &problem = input.problem;
  return std::make_unique<steadyfront::Front>(
      problem, input.settings, problem.geometry->resolution(input.settings.degree, 0),
      std::make_shared<steadyfront::SystemCache>(problem, MPI_COMM_WORLD));
}

/// Uniform between -1 and 1.
inline steadyfront::Values random_vector(const steadyfront::Index size, const unsigned seed)
{
  std::mt19937 generator(seed);
  return steadyfront::Values::NullaryExpr(
      size, [&] { return std::uniform_real_distribution(-1., 1.)(generator); });
}
} // namespace support
