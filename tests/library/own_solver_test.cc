#include <steadyfront/fixed_solver.h>
#include <steadyfront/solve.h>

#include <deal.II/grid/grid_generator.h>
#include <gtest/gtest.h>

namespace
{
using steadyfront::Side;

/// It has no fields. Its velocity vanishes where the height is 0.8 + 0.1 x².
template <int dim>
class Parabola : public steadyfront::FixedSolver<dim>
{
public:
  explicit Parabola(const steadyfront::Domain<dim> &domain) : domain(domain) {}

  void solve() override {}
  std::vector<double> velocity(const steadyfront::InterfaceFace<dim> &face) const override
  {
    std::vector<double> gaps(face.points.size());
    std::transform(face.points.begin(), face.points.end(), gaps.begin(),
                   [](const auto &p) { return p[dim - 1] - 0.8 - 0.1 * p[0] * p[0]; });
    return gaps;
  }
  std::size_t n_dofs() const override { return domain.degree(); }

  const steadyfront::Domain<dim> &domain;
};

template <int dim>
void expect_face_on_its_cell(const steadyfront::Domain<dim> &domain, const Side side,
                             const steadyfront::InterfaceFace<dim> &face)
{
  const auto &behind = side == Side::minus ? face.minus : face.plus;
  EXPECT_EQ(behind.cell->face(behind.face_number)->boundary_id(), domain.boundary_id("interface"));
  for (unsigned q = 0; q < face.points.size(); ++q) {
    const dealii::Point<dim> place =
        domain.mapping(side).transform_unit_to_real_cell(behind.cell, behind.quadrature.point(q));
    EXPECT_LT(place.distance(face.points[q]), 1e-13);
    EXPECT_NEAR(face.normals[q][0] / face.normals[q][dim - 1], -0.2 * place[0], 1e-3);
    EXPECT_GT(face.normals[q][dim - 1], 0);
  }
  const dealii::Point<dim> corner = behind.cell->face(behind.face_number)->vertex(0);
  EXPECT_NEAR(corner[dim - 1], 0.8 + 0.1 * corner[0] * corner[0], 1e-4);
}

template <int dim>
void expect_domain_of_parabola()
{
  dealii::Point<dim> bottom, middle_low, middle_high, top;
  for (unsigned d = 0; d < dim; ++d)
    middle_high[d] = top[d] = 1;
  middle_low[dim - 1] = 1;
  top[dim - 1] = 2;
  dealii::Triangulation<dim> below, above;
  dealii::GridGenerator::hyper_rectangle(below, bottom, middle_high, true);
  dealii::GridGenerator::hyper_rectangle(above, middle_low, top, true);
  below.refine_global();
  above.refine_global();
  for (const auto &cell : below.active_cell_iterators())
    cell->set_material_id(cell->center()[dim - 1] < 0.5 ? 7 : 3);
  steadyfront::Model model;
  model.set_solver<dim>({Side::minus, Side::plus},
                        [](const auto &domain) { return std::make_shared<Parabola<dim>>(domain); });
  steadyfront::Settings settings;
  settings.estimate_error = false;
  const auto solution =
      steadyfront::solve<dim>({&below, &above, {{0, "left"}}}, model, settings, MPI_COMM_SELF);
  ASSERT_EQ(solution.status, "converged") << solution.message;
  EXPECT_NEAR(solution.minus_volume, 0.8 + 0.1 / 3, 1e-6);

  const auto &domain = dynamic_cast<const Parabola<dim> &>(*solution.solver).domain;
  EXPECT_EQ(domain.boundary_id("left"), 0U);
  EXPECT_EQ(domain.faces().size(), dim == 2 ? 2U : 4U);
  for (const steadyfront::InterfaceFace<dim> &face : domain.faces()) {
    EXPECT_EQ(face.minus.cell->material_id(), 3U);
    expect_face_on_its_cell(domain, Side::minus, face);
    expect_face_on_its_cell(domain, Side::plus, face);
  }
  for (const auto &face : domain.triangulation(Side::minus).active_face_iterators())
    EXPECT_EQ(face->boundary_id() == 1, face->center()[0] > 0.999);
}

TEST(Domain, OutlivesTheRunWithItsIdsAndItsFacesOnTheInterface)
{
  expect_domain_of_parabola<2>();
  expect_domain_of_parabola<3>();
}
} // namespace
