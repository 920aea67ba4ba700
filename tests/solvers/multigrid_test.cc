#include "support/support.h"

namespace support
{
namespace
{
/// For one solve from zero to about 1e-12.
double iterations(const std::string &name, const std::string &cells, const unsigned degree)
{
  const Run run = solved(example(name), {"Geometry/Cells = " + cells,
                                         "Discretization/Degree = " + std::to_string(degree),
                                         "Discretization/Linear solver = multigrid",
                                         "Iteration/Maximum steps = 0", "Output/Fields = none"});
  EXPECT_EQ(run.text("/linear_solver"), "multigrid");
  return read_csv(run.directory / "history.csv").at("linear_iterations").at(0);
}

TEST(Multigrid, NeedsFewIterationsForAllClassesDegreesAndCellShapes)
{
  for (const char *name : {"class_a", "class_b", "porous_coupled", "class_d"})
    for (const char *cells : {"64, 8", "256, 2", "4, 64", "37, 13"})
      for (unsigned degree = 1; degree <= 4; ++degree)
        EXPECT_LE(iterations(name, cells, degree), 14) << name << " " << cells << " " << degree;
}

TEST(Multigrid, IterationsDoNotGrowWithTheMesh)
{
  EXPECT_LE(iterations("porous_coupled", "256, 32", 2),
            iterations("porous_coupled", "32, 4", 2) + 1);
  EXPECT_LE(iterations("porous_medium_3d", "24, 24, 4", 2),
            iterations("porous_medium_3d", "12, 12, 2", 2) + 1);
  EXPECT_LE(iterations("bernoulli_sphere", "48, 8", 2),
            iterations("bernoulli_sphere", "24, 4", 2) + 2);
}

TEST(Multigrid, CopesWithCellsStretchedInTwoDirections)
{
  for (const char *cells : {"4, 4, 32", "32, 32, 1", "48, 3, 4"})
    EXPECT_LE(iterations("porous_medium_3d", cells, 2), 14) << cells;
}
} // namespace
} // namespace support
