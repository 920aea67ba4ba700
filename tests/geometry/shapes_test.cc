#include "support/support.h"

#include <cmath>

namespace support
{
namespace
{
double distance_to_sphere(const Run &run, const double radius)
{
  return largest_on_interface(
      run, [radius](double x, double y, double z) { return std::hypot(x, y, z) - radius; });
}

TEST(Shells, ExteriorBernoulliConvergesAtFullOrderFromALobedStart)
{
  for (unsigned p = 1; p <= 3; ++p) {
    const std::string degree = "Discretization/Degree = " + std::to_string(p);
    expect_order(
        example("bernoulli_exterior"),
        {degree, "Exact solution/Interface = r - 0.314839568213", "Geometry/Cells = 16, 3"}, p + 1);
    expect_order(
        example("bernoulli_sphere"),
        {degree, "Exact solution/Interface = r - 0.296396101212", "Geometry/Cells = 20, 2"}, p + 1);
  }
}

TEST(Shells, TheSummaryHasVolumesSizesAndFluxes)
{
  const double radius = 0.314839568213, length = 2 * M_PI * radius;
  const auto run = solved(example("bernoulli_exterior"), {"Discretization/Degree = 4"});
  EXPECT_NEAR(run["/volumes/minus"], M_PI * (radius * radius - 0.04), 1e-9);
  EXPECT_NEAR(run["/interface_size"], length, 1e-8);
  EXPECT_NEAR(run["/fluxes/u/interface"], 7 * length, 1e-7);
  EXPECT_NEAR(run["/fluxes/u/inner"], -7 * length, 1e-7);
  EXPECT_EQ(run.interface().at("x").size(), 32 * 4);
}

TEST(Shells, InteriorBernoulliHasItsRadiusOrNone)
{
  EXPECT_LT(
      distance_to_sphere(solved(example("bernoulli_interior"), {"--constant=Q=3"}), 0.538449650261),
      1e-7);
  EXPECT_EQ(command("run", example("bernoulli_interior"), {"--constant=Q=2.5"}).status, 3);
}

TEST(Shells, LobedDataMatchTheReference)
{
  const auto run = solved(example("bernoulli_lobed"));
  EXPECT_LT(distance_to_reference(run, "bernoulli_lobed"), 1e-5);
  EXPECT_LE(run["/solves"], 20);
}

TEST(Shells, AConditionMayBeQuadraticInTheFlux)
{
  EXPECT_LT(
      distance_to_sphere(solved(example("bernoulli_exterior"),
                                {"Model/Interface conditions = level: u = 0; slope: u_n^2 = Q^2"}),
                         0.314839568213),
      1e-6);
}

TEST(Walls, TheDamMatchesPolubarinovaKochina)
{
  const auto run = solved(example("dam"));
  const std::vector<double> heights = run.interface().at("y");
  EXPECT_NEAR(heights.at(32), 22.59108873, 0.01);
  EXPECT_NEAR(heights.at(64), 20.43040807, 0.01);
  EXPECT_NEAR(heights.at(96), 17.47535931, 0.01);
  EXPECT_NEAR(heights.at(128) / 12.7059138, 1, 0.02);
  EXPECT_NEAR(run["/fluxes/head/right"] / 17.5, 1, 1e-3);
  EXPECT_LE(run["/steps"], 40);
}

TEST(Walls, TheDamConvergesAtAnyDegreeAndCellShape)
{
  for (const char *degree : {"1", "2", "3"})
    for (const char *cells : {"32, 24", "40, 10", "100, 50"}) {
      const auto run = solved(example("dam"), {std::string("Discretization/Degree = ") + degree,
                                               std::string("Geometry/Cells = ") + cells});
      EXPECT_NEAR(run.interface().at("y").back() / 12.7059138, 1, 0.02) << degree << " " << cells;
    }
}

TEST(Walls, TheDamIsTheSameInThreeDimensions)
{
  const auto flat = solved(example("dam"), {"Geometry/Cells = 12, 6"});
  const auto solid = solved(
      example("dam"), {"Dimension = 3", "Geometry/Extent = 16, 4, 30", "Geometry/Cells = 12, 2, 6",
                       "Model/Interface conditions = atmospheric: head = z; streamline: head_n = 0",
                       "Model/Boundary conditions = left: head = 24; right: head = max(4, z)"});
  EXPECT_NEAR(solid.interface().at("z").back(), flat.interface().at("y").back(), 1e-6);
}

TEST(Motion, TheLShapeIsFoundFromAFarCircleAndRefinementsAgree)
{
  const auto coarse = solved(example("bernoulli_l_shape"), {"Discretization/Refinements = 1"});
  const auto fine = solved(example("bernoulli_l_shape"), {"Discretization/Refinements = 2"});
  EXPECT_LT(distance_to_sphere(fine, 0), 1.5 / 1.5);
  EXPECT_NEAR(coarse["/volumes/minus"] / fine["/volumes/minus"], 1, 2e-3);
  EXPECT_NEAR(coarse["/interface_size"] / fine["/interface_size"], 1, 1e-3);
  const Table nodes = fine.interface();
  std::vector<double> gaps;
  for (std::size_t k = 1; k < nodes.at("x").size(); ++k)
    gaps.push_back(std::hypot(nodes.at("x")[k] - nodes.at("x")[k - 1],
                              nodes.at("y")[k] - nodes.at("y")[k - 1]));
  EXPECT_LT(*std::max_element(gaps.begin(), gaps.end()),
            2 * *std::min_element(gaps.begin(), gaps.end()));
}

TEST(Motion, ASquareStartLosesItsCorners)
{
  const fs::path mesh = meshed(
      R"(SetFactory("OpenCASCADE");
    Rectangle(1) = {-1, -1, 0, 2, 2}; Disk(2) = {0, 0, 0, 0.2};
    BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};
    body() = Curve In BoundingBox{-0.3, -0.3, -1, 0.3, 0.3, 1};
    front() = Curve{:};
    front() -= body();
    Physical Curve("body") = body(); Physical Curve("front") = front(); Physical Surface(1) = {3};)",
      2,
      {{"Mesh.MeshSizeMax", 0.15}, {"Mesh.MeshSizeFromCurvature", 20}, {"Mesh.ElementOrder", 2}});
  const auto run = solved(example("bernoulli_l_shape"),
                          {"Geometry/Mesh file = " + mesh.string(), "--constant=Q=7"});
  EXPECT_LT(distance_to_sphere(run, 0.314839568213), 1e-4);
  EXPECT_LE(run["/steps"], 40);
}

TEST(Motion, TheDamIsFoundFromAMeshOfTheWholeDam)
{
  const fs::path mesh = meshed(R"(SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 16, 24};
    Physical Curve("right") = {2}; Physical Curve("crest") = {3}; Physical Curve("left") = {4};
    Physical Surface(1) = {1};)",
                               2, {{"Mesh.MeshSizeMax", 1}});
  const auto run =
      solved(example("dam"), {"Geometry/Type = mesh file", "Geometry/Mesh file = " + mesh.string(),
                              "Geometry/Free boundary = crest"});
  const std::vector<double> heights = run.interface().at("y");
  EXPECT_NEAR(*std::min_element(heights.begin(), heights.end()) / 12.7059138, 1, 0.02);
  EXPECT_NEAR(run["/fluxes/head/right"] / 17.5, 1, 1e-3);
  EXPECT_LE(run["/steps"], 40);
}

/// Two bodies of radius 0.2 at x = ±0.6, each inside its own first guess.
fs::path two_bodies()
{
  return meshed(R"(SetFactory("OpenCASCADE");
    Disk(1) = {-0.6, 0, 0, 0.4}; Disk(2) = {-0.6, 0, 0, 0.2}; Disk(3) = {0.6, 0, 0, 0.4}; Disk(4) = {0.6, 0, 0, 0.2};
    BooleanDifference(5) = {Surface{1}; Delete;}{Surface{2}; Delete;};
    BooleanDifference(6) = {Surface{3}; Delete;}{Surface{4}; Delete;};
    bodies() = Curve In BoundingBox{-0.9, -0.3, -1, -0.3, 0.3, 1};
    bodies() += Curve In BoundingBox{0.3, -0.3, -1, 0.9, 0.3, 1};
    fronts() = Curve{:};
    fronts() -= bodies();
    Physical Curve("body") = bodies(); Physical Curve("front") = fronts(); Physical Surface(1) = {5, 6};)",
                2, {{"Mesh.MeshSizeMax", 0.1}, {"Mesh.ElementOrder", 2}});
}

TEST(Motion, SeveralComponentsFindTheirOwnCircles)
{
  const auto run = solved(example("bernoulli_l_shape"),
                          {"Geometry/Mesh file = " + two_bodies().string(), "--constant=Q=7"});
  EXPECT_LT(largest_on_interface(run,
                                 [](double x, double y, double) {
                                   return std::hypot(std::abs(x) - 0.6, y) - 0.314839568213;
                                 }),
            1e-4);
}

TEST(Motion, AnInterfaceThatRunsIntoItselfSaysWhere)
{
  expect_message(command("run", example("bernoulli_l_shape"),
                         {"Geometry/Mesh file = " + two_bodies().string(), "--constant=Q=1",
                          "Geometry/Remeshing = never"}),
                 3, {"runs into itself at ("});
}

/// A Stefan problem in a disc or ball cut by the plane x = 0, with its interface at x = `place`.
Run stefan_in_a_ball(const int dim, const double place)
{
  const std::string shapes = dim == 2 ? "Disk(1) = {0, 0, 0, 1}; Rectangle(2) = {-2, -2, 0, 2, 4};"
                                      : "Sphere(1) = {0, 0, 0, 1}; Box(2) = {-2, -2, -2, 2, 4, 4};";
  const std::string script = R"(SetFactory("OpenCASCADE");)" + shapes + R"(
    BooleanIntersection(3) = {CELL{1};}{CELL{2};};
    BooleanDifference(4) = {CELL{1}; Delete;}{CELL{2}; Delete;};
    Coherence;
    Physical CELL("cold") = CELL In BoundingBox{-2, -2, -2, 0.1, 2, 2};
    Physical CELL("warm") = CELL In BoundingBox{-0.1, -2, -2, 2, 2, 2};
    Physical FACE("wall") = Abs(CombinedBoundary{CELL{:};});)";
  const fs::path mesh =
      meshed(replaced(replaced(script, "CELL", dim == 2 ? "Surface" : "Volume"), "FACE",
                      dim == 2 ? "Curve" : "Surface"),
             dim, {{"Mesh.MeshSizeMax", dim == 2 ? 0.25 : 0.6}, {"Mesh.ElementOrder", 2}});
  return command(
      "run", source_file("tests/data/plane_front.prm"),
      {"Dimension = " + std::to_string(dim), "Geometry/Mesh file = " + mesh.string(),
       "--constant=place=" + digits(place),
       "Model/Boundary conditions = wall: ice = x - place; wall: water = (x - place)/2"});
}

TEST(Motion, ContactPointsSlideAlongCurvedWalls)
{
  for (const int dim : {2, 3}) {
    const auto run = stefan_in_a_ball(dim, 0.4);
    ASSERT_EQ(run.status, 0) << run.out << run.err;
    EXPECT_LT(run["/errors/interface_everywhere"], 1e-7);
    EXPECT_NEAR(distance_to_sphere(run, 0), 1, dim == 2 ? 1e-4 : 5e-3);
  }
}

TEST(Motion, AnInterfaceThatRunsIntoAWallSaysWhere)
{
  expect_message(stefan_in_a_ball(2, 1.5), 3, {" at (", "no steady interface"});
}
} // namespace
} // namespace support
