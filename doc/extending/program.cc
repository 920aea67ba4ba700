#include "brine_model.h"

#include <steadyfront/solve.h>

#include <deal.II/grid/grid_generator.h>

#include <iostream>

int main(int argc, char **argv)
try {
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);

  dealii::Triangulation<2> ice, water;
  dealii::GridGenerator::subdivided_hyper_rectangle(ice, {8, 4}, {0, 0}, {1, 0.5}, true);
  dealii::GridGenerator::subdivided_hyper_rectangle(water, {8, 4}, {0, 0.5}, {1, 1}, true);

  steadyfront::Settings settings;
  settings.degree = 3;
  const steadyfront::Solution<2> solution = steadyfront::solve<2>(
      {&ice, &water, {{2, "bottom"}, {3, "top"}}}, brine_model(0.5), settings);

  // solution.minus and solution.plus hold a DoFHandler, a Mapping and each field's vector.
  std::cout << solution.status << ": the ice's area is " << solution.minus_volume << '\n';
  return solution.status == "converged" ? 0 : 3;
} catch (const std::exception &error) {
  std::cerr << error.what() << '\n';
  return 2;
}
