// The baseline: Chen and Wetton's section 5. Second-order finite differences on two mapped
// rectangles, UMFPACK at every step, and the Dirichlet velocity with step 0.2 up to time 24.
//
// Usage: paper_method N. Prints one JSON object.

#include <Eigen/Sparse>
#include <Eigen/UmfPackSupport>

#include <chrono>
#include <cmath>
#include <iostream>

namespace
{
constexpr double height = 2, time_step = 0.2;
constexpr int n_steps = 120;

enum Field { Tp, P, Tm, s };

double heat_potential(const double x, const double y)
{
  return 2 * y + std::sin(x) * std::sinh(y) / (2 * std::cosh(height));
}

double exact_interface(const double x)
{
  double y = 1;
  for (int iteration = 0; iteration < 50; ++iteration)
    y += 1 - heat_potential(x, y) / 2;
  return y;
}

/// Each side is y = base(x) + η thickness(x), for η from 0 to 1.
class MappedProblem
{
public:
  explicit MappedProblem(const int n)
      : n(n), dx(2 * M_PI / n), deta(1. / n), h(Eigen::VectorXd::Constant(n, 0.8)),
        matrix(size(), size())
  {
  }

  int size() const { return 4 * n * (n + 1); }

  void step()
  {
    entries.clear();
    data.setZero(size());
    for (int i = 0; i < n; ++i) {
      for (const Field field : {Tp, P, Tm, s})
        for (int j = 1; j < n; ++j)
          add_laplacian(field, i, j);
      add_conditions(i);
    }
    matrix.setFromTriplets(entries.begin(), entries.end());
    if (solution.size() == 0)
      solver.analyzePattern(matrix);
    solver.factorize(matrix);
    solution = solver.solve(data);
    const Eigen::VectorXd change = Eigen::VectorXd::NullaryExpr(n, [&](const Eigen::Index k) {
      const auto i = static_cast<int>(k);
      return time_step * solution[index(s, i, n)] * std::hypot(1, slope(i));
    });
    h += change;
  }

  /// Of the interface, the temperature and the saturation, at corresponding grid points.
  Eigen::Array3d errors() const
  {
    Eigen::Array3d largest = Eigen::Array3d::Zero();
    for (int i = 0; i < n; ++i)
      for (int j = 0; j <= n; ++j) {
        const double x = i * dx, front = exact_interface(x);
        const double below = heat_potential(x, j * deta * front),
                     above = heat_potential(x, front + j * deta * (height - front));
        const double temperature = std::max(std::abs(solution[index(Tp, i, j)] - 9 - above),
                                            std::abs(solution[index(Tm, i, j)] - 10 - below / 2));
        largest = largest.max(
            Eigen::Array3d(h[i] - front, temperature, solution[index(s, i, j)] - 1 + below / 2)
                .abs());
      }
    return largest;
  }

private:
  int index(const Field field, const int i, const int j) const
  {
    return (field * (n + 1) + j) * n + (i + n) % n;
  }
  double slope(const int i) const { return (h[(i + 1) % n] - h[(i + n - 1) % n]) / (2 * dx); }
  double bend(const int i) const
  {
    return (h[(i + 1) % n] - 2 * h[i] + h[(i + n - 1) % n]) / (dx * dx);
  }
  double thickness(const Field field, const int i) const
  {
    return field <= P ? height - h[i] : h[i];
  }

  /// How much of the interface's shape row j follows.
  double share(const Field field, const int j) const
  {
    return field <= P ? 1 - j * deta : j * deta;
  }

  void add_laplacian(const Field field, const int i, const int j)
  {
    const double t = thickness(field, i), t_x = field <= P ? -slope(i) : slope(i);
    const double eta_x = -share(field, j) * slope(i) / t,
                 eta_xx = -(share(field, j) * bend(i) + 2 * eta_x * t_x) / t;
    const double across = (eta_x * eta_x + 1 / (t * t)) / (deta * deta);
    const int row = index(field, i, j);
    entries.emplace_back(row, row, -2 * across - 2 / (dx * dx));
    for (const int a : {-1, 1}) {
      entries.emplace_back(row, index(field, i + a, j), 1 / (dx * dx));
      entries.emplace_back(row, index(field, i, j + a), across + a * eta_xx / (2 * deta));
      for (const int b : {-1, 1})
        entries.emplace_back(row, index(field, i + a, j + b), a * b * eta_x / (2 * dx * deta));
    }
  }

  /// Adds `factor` times u_y - y' u_x on the edge j = 0 or n, whose slope is y'.
  void add_flux(const int row, const double factor, const Field field, const int i, const int j)
  {
    const double edge_slope = share(field, j) * slope(i);
    const int inward = j == 0 ? 1 : -1;
    const double across =
        factor * inward * (1 + edge_slope * edge_slope) / (2 * deta * thickness(field, i));
    for (const auto &[k, weight] : {std::pair(0, -3), {1, 4}, {2, -1}})
      entries.emplace_back(row, index(field, i, j + k * inward), weight * across);
    for (const int a : {-1, 1})
      entries.emplace_back(row, index(field, i + a, j), -factor * a * edge_slope / (2 * dx));
  }

  void add_conditions(const int i)
  {
    for (const Field field : {Tp, P}) {
      add_flux(index(field, i, n), 1, field, i, n);
      entries.emplace_back(index(field, i, 0), index(field, i, 0), 1);
      entries.emplace_back(index(field, i, 0), index(Tm, i, n), -1);
    }
    data[index(Tp, i, n)] = 2 + std::sin(i * dx) / 2;
    for (const Field field : {Tm, s}) {
      entries.emplace_back(index(field, i, 0), index(field, i, 0), 1);
      data[index(field, i, 0)] = field == Tm ? 10 : 1;
      // The heat balance takes Tm's row, and the mass balance takes that of s.
      const int row = index(field, i, n);
      add_flux(row, 1, field == Tm ? Tp : P, i, 0);
      add_flux(row, -1, Tm, i, n);
      add_flux(row, field == Tm ? 1 : -1, s, i, n);
    }
  }

  const int n;
  const double dx, deta;
  Eigen::VectorXd h, data, solution;
  std::vector<Eigen::Triplet<double>> entries;
  Eigen::SparseMatrix<double> matrix;
  Eigen::UmfPackLU<Eigen::SparseMatrix<double>> solver;
};
} // namespace

int main(int argc, char **argv)
{
  const auto start = std::chrono::steady_clock::now();
  MappedProblem problem(argc > 1 ? std::max(4, std::atoi(argv[1])) : 10);
  for (int step = 0; step < n_steps; ++step)
    problem.step();
  const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
  const Eigen::Array3d errors = problem.errors();
  std::cout << R"({"unknowns": )" << problem.size() << R"(, "solves": )" << n_steps
            << R"(, "seconds": )" << seconds.count() << R"(, "interface": )" << errors[0]
            << R"(, "T": )" << errors[1] << R"(, "s": )" << errors[2] << "}\n";
}
