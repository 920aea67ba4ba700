// Times the product of a problem's whole operator, beside this machine's memory bandwidth.
// Usage: throughput FILE.prm [Subsection/Key=value]...

#include "base/timing.h"
#include "input/parameters.h"
#include "iteration/front.h"
#include "library/input.h"

#include <iostream>

namespace
{
using namespace steadyfront;

double best_seconds(const std::function<void()> &work)
{
  double best = INFINITY;
  for (int k = 0; k < 10; ++k) {
    const Stopwatch clock;
    work();
    best = std::min(best, clock.seconds());
  }
  return best;
}

void measure(const std::vector<std::string> &arguments)
{
  Parameters parameters = read_parameters(arguments.at(0));
  for (std::size_t k = 1; k < arguments.size(); ++k)
    parameters.override_with(arguments[k]);
  const Input input = read_input(parameters);
  const Problem &problem = input.problem;
  const Resolution resolution = problem.geometry->resolution(input.settings.degree, 0);
  Front front(problem, input.settings, resolution,
              std::make_shared<SystemCache>(problem, MPI_COMM_WORLD));
  front.solve_first({1e-2});
  const CoupledSystem &system = front.fixed().coupled_system();
  Values vector = system.noise(), result = vector;
  const double seconds =
      best_seconds([&] { system.add_product(vector, result, Precision::single); });

  // Each point of a cell has an index and a metric of floats. One vector is read, one rewritten.
  const Layout &layout = problem.layout();
  const auto unknowns = static_cast<double>(vector.size());
  const double points =
      (layout.n_cells(Side::minus, resolution) + layout.n_cells(Side::plus, resolution)) *
      power(resolution.degree + 1, layout.dim);
  const double bytes = 24 * unknowns + points * (4 + 2. * layout.dim * (layout.dim + 1));

  Values source = Values::Ones(30000000), target = source;
  const double stream = best_seconds([&] { target += 3 * source; });
  std::cout << "unknowns=" << unknowns << " seconds=" << seconds << " bytes=" << bytes
            << " bandwidth=" << 24. * static_cast<double>(source.size()) / stream
            << " check=" << target[0] << '\n';
}
} // namespace

int main(int argc, char **argv)
{

  MPI_Init(&argc, &argv);
  int status = 0;
  try {
    measure({argv + 1, argv + argc});
  } catch (const std::exception &error) {
    std::cerr << error.what() << '\n';
    status = 1;
  }
  MPI_Finalize();
  return status;
}
