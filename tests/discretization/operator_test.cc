#include "support/parts.h"

#include <cstdlib>
#include <random>

namespace steadyfront
{
namespace
{
using support::input_of;
using support::random_vector;
using support::Words;

// With assertions and sanitizers, a matrix of a high degree in 3D takes minutes.
#ifdef NDEBUG
constexpr unsigned highest_in_3d = max_degree;
#else
constexpr unsigned highest_in_3d = 2;
#endif

void for_each_width(const std::function<void()> &check)
{
  for (const Kernels *kernels : available_kernels()) {
    SCOPED_TRACE("width " + std::to_string(kernels->width));
    setenv("STEADYFRONT_VECTOR_WIDTH", std::to_string(kernels->width).c_str(), 1);
    check();
  }
  unsetenv("STEADYFRONT_VECTOR_WIDTH");
}

/// The matrix comes from CellIntegrator and dense face blocks, which share no loop with the
/// kernels.
void expect_products_of_the_matrix(const std::string &file, const Words &assignments,
                                   const unsigned degree)
{
  SCOPED_TRACE(file + " at degree " + std::to_string(degree));
  const Input input = input_of(file, assignments);
  const Problem &problem = input.problem;
  Values vector, expected, sizes, diagonal;
  for_each_width([&] {
    Front front(problem, input.settings, problem.geometry->resolution(degree, 0),
                std::make_shared<SystemCache>(problem, MPI_COMM_WORLD));
    front.solve_first({1e-13});
    const CoupledSystem &system = front.fixed().coupled_system();
    if (vector.size() == 0) {
      vector = random_vector(system.distribution().n_local(), degree);
      expected = sizes = diagonal = Values::Zero(vector.size());
      system.export_rows([&](const unsigned row, const auto &columns, const auto &values) {
        for (std::size_t k = 0; k < columns.size(); ++k) {
          expected[row] += values[k] * vector[columns[k]];
          sizes[row] += std::abs(values[k]);
          diagonal[row] += columns[k] == row ? values[k] : 0;
        }
      });
    }
    for (const Precision precision : {Precision::full, Precision::single}) {
      Values product = Values::Zero(vector.size());
      system.add_product(vector, product, precision);
      EXPECT_LT(largest((product - expected).cwiseQuotient(sizes)),
                precision == Precision::full ? 1e-11 : 1e-6);
    }

    const BlockInverse inverse = system.inverse_block_diagonal();
    Values error = inverse.diagonal.cwiseProduct(diagonal).array() - 1;
    for (const BlockInverse::Entry &entry : inverse.others)
      error[entry.row] = error[entry.column] = 0;
    for (const Side side : problem.layout().sides())
      if (system.pressure_of(side) >= 0)
        system.dofs.field_part(error, side, system.pressure_of(side)).setZero();
    EXPECT_LT(largest(error), 1e-10);
  });
}

TEST(Kernels, LaplaciansMatchTheAssembledMatrix)
{
  for (unsigned degree = 1; degree <= max_degree; ++degree) {
    expect_products_of_the_matrix(
        "parameter_files/porous_coupled.prm",
        {"Geometry/Cells = 7, 3", "Geometry/Initial interface = 1 + 0.2*sin(x)"}, degree);
    if (degree <= highest_in_3d)
      expect_products_of_the_matrix(
          "parameter_files/porous_medium_3d.prm",
          {"Geometry/Cells = 3, 3, 1", "Geometry/Initial interface = 1 + 0.2*sin(x + y)"}, degree);
  }
  expect_products_of_the_matrix("tests/data/ring.prm", {}, 3);
}

TEST(Kernels, GeneralOperatorsMatchTheAssembledMatrix)
{
  for (unsigned degree = 1; degree <= max_degree; ++degree) {
    expect_products_of_the_matrix("tests/data/manufactured_anisotropic.prm", {}, degree);
    if (degree <= highest_in_3d)
      expect_products_of_the_matrix(
          "parameter_files/porous_medium_3d.prm",
          {"Geometry/Cells = 3, 2, 1", "Model/Diffusivities = Tp: [1, 2 + sin(x), 3]"}, degree);
  }
  expect_products_of_the_matrix("tests/data/manufactured_cross.prm", {}, 2);
  expect_products_of_the_matrix("parameter_files/porous_coupled.prm",
                                {"Geometry/Cells = 7, 3", "Model/Sources = Tp: -100*Tp_x"}, 3);
  expect_products_of_the_matrix("parameter_files/strained_drop.prm", {"Geometry/Cells = 7, 2"}, 3);
  expect_products_of_the_matrix("tests/data/drop_3d.prm", {"Geometry/Cells = 4, 2"}, 2);
}

/// A polynomial of the place in the block, which both meshes hold exactly.
Values sampled(const Dofs &dofs, const unsigned degree)
{
  Values vector(dofs.distribution->n_local());
  for (const Side side : dofs.layout.sides())
    for (std::size_t c = 0; c < dofs.sides[side].cells.size(); ++c)
      for (Index i = 0; i < dofs.basis.size(); ++i) {
        const Vec3 point = dofs.sides[side].cells[c].block_point(
            dofs.basis.nodes.col(i), dofs.resolution.cells(side, dofs.layout.dim));
        for (unsigned f = 0; f < dofs.sides[side].n_fields; ++f)
          vector[dofs.nodes_of(side, c)[i] + f] =
              (point.array() + Eigen::Array3d(f + 0.1, 0.2, 0.3)).pow(degree).prod();
      }
  return vector;
}

TEST(Kernels, TransfersKeepPolynomialsAndHaveTheirTransposes)
{
  const Input input = input_of("parameter_files/porous_medium_3d.prm", {"Geometry/Periodic = "});
  std::mt19937 generator(15);
  const auto up_to = [&](const unsigned most) {
    return std::uniform_int_distribution(1U, most)(generator);
  };
  const auto any_dofs = [&] {
    return Dofs(input.problem.layout(),
                {{up_to(7), up_to(4)}, {up_to(3), up_to(3)}, up_to(max_degree)},
                input.problem.n_fields(), MPI_COMM_WORLD);
  };
  for (unsigned draw = 0; draw < 20; ++draw) {
    const Dofs from = any_dofs(), to = any_dofs();
    const Values source = sampled(from, from.basis.degree),
                 expected = sampled(to, from.basis.degree),
                 test = random_vector(expected.size(), draw);
    for_each_width([&] {
      const MeshTransfer transfer(from, to);
      Values found(expected.size()), pulled(source.size());
      transfer.interpolate(source, found);
      transfer.apply_transposed(test, pulled);
      EXPECT_LT(largest(found - expected), 1e-12 * largest(expected));
      EXPECT_NEAR(pulled.dot(source), test.dot(expected), 1e-12 * expected.lpNorm<1>());
    });
  }
}
} // namespace
} // namespace steadyfront
