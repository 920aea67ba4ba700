#include "support/support.h"

#include <random>

namespace support
{
namespace
{
/// Two unit squares side by side. The right one is wound clockwise, and two faces are in two
/// groups.
const std::string squares = R"(
  Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {2, 0, 0};
  Point(4) = {0, 1, 0}; Point(5) = {1, 1, 0}; Point(6) = {2, 1, 0};
  Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {4, 5}; Line(4) = {5, 6}; Line(5) = {1, 4}; Line(6) = {2, 5}; Line(7) = {3, 6};
  Curve Loop(1) = {1, 6, -3, -5}; Plane Surface(1) = {1};
  Curve Loop(2) = {6, 4, -7, -2}; Plane Surface(2) = {2};
  Mesh.MeshSizeMax = 0.5;
)";
const std::string groups = R"(
  Physical Surface("cold", 11) = {1}; Physical Surface("warm", 12) = {2}; Physical Surface("all", 13) = {1, 2};
  Physical Curve("ends", 21) = {5, 7}; Physical Curve("outside", 22) = {1, 2, 3, 4, 5, 7}; Physical Point("mark") = {2};
)";

std::string boxes(const std::string &layers)
{
  return squares + "Extrude {0, 0, 1} {Surface{1, 2};" + layers + R"(}
    Physical Volume("cold") = {1}; Physical Volume("warm") = {2};
    ends() = Surface In BoundingBox{-0.1, -1, -1, 0.1, 2, 2};
    ends() += Surface In BoundingBox{1.9, -1, -1, 2.1, 2, 2};
    Physical Surface("ends") = ends();)";
}

Run run_on(const fs::path &mesh, Words words = {})
{
  words.push_back("Geometry/Mesh file = " + mesh.string());
  return command("run", source_file("tests/data/plane_front.prm"), words);
}

void expect_plane(const Run &run)
{
  ASSERT_EQ(run.status, 0) << run.out << run.err;
  EXPECT_LT(run["/errors/interface_everywhere"], 1e-7);
  EXPECT_NEAR(run["/volumes/minus"], 1.3, 1e-7);
}

TEST(Gmsh, EveryFormatElementAndOrderGivesThePlane)
{
  for (const char *cells : {"", "Recombine Surface{1, 2};", "Recombine Surface{1};"})
    for (int variant = 0; variant < 8; ++variant) {
      SCOPED_TRACE(cells + std::to_string(variant));
      const std::string interface = variant % 3 == 0 ? "Physical Curve(\"front\") = {6};" : "";
      expect_plane(run_on(meshed((squares + groups).append(cells).append(interface), 2,
                                 {{"Mesh.MshFileVersion", variant % 2 == 0 ? 2.2 : 4.1},
                                  {"Mesh.Binary", variant / 2 % 2},
                                  {"Mesh.ElementOrder", variant < 4 ? 1 : 2}})));
    }
}

TEST(Gmsh, TetrahedraAndHexahedraGiveThePlane)
{
  for (const double order : {1, 2}) {
    expect_plane(
        run_on(meshed(boxes(""), 3, {{"Mesh.ElementOrder", order}, {"Mesh.MeshSizeMax", 1}}),
               {"Dimension = 3"}));
    expect_plane(run_on(meshed(boxes("Layers{2}; Recombine;") + "Recombine Surface{1, 2};", 3,
                               {{"Mesh.ElementOrder", order}, {"Mesh.SecondOrderIncomplete", 1}}),
                        {"Dimension = 3", "Discretization/Degree = 3",
                         "Discretization/Refinements = " + digits(order - 1)}));
  }
}

TEST(Gmsh, OtherFormatsKeepTheOrderOfCurvedElementsNodes)
{
  for (const char *cells : {"", "Layers{2}; Recombine;"})
    for (const std::string ending : {"vtk", "inp", "unv"}) {
      SCOPED_TRACE(ending + cells);
      const bool has_names = ending != "vtk";
      const fs::path mesh = meshed(boxes(cells), 3,
                                   {{"Mesh.ElementOrder", 2},
                                    {"Mesh.SecondOrderIncomplete", 1},
                                    {"Mesh.SaveGroupsOfElements", 1},
                                    {"Mesh.MeshSizeMax", 1}},
                                   ending);
      expect_plane(run_on(
          mesh, {"Dimension = 3", "Output/Error estimate = false",
                 "Geometry/Boundaries = lids: x = 0 || x = 2",
                 "Model/Boundary conditions = lids: ice = x - place; lids: water = (x - place)/2",
                 has_names ? "Geometry/Minus region = cold" : "Geometry/Minus region = 1",
                 has_names ? "Geometry/Plus region = warm" : "Geometry/Plus region = 2"}));
    }
}

TEST(Gmsh, ElementsThatAFormatWouldLoseAreRefusedByName)
{
  for (const std::string ending : {"vtk", "inp", "unv"})
    expect_message(run_on(meshed(boxes("Layers{2}; Recombine;") + "Recombine Surface{1, 2};", 3,
                                 {{"Mesh.ElementOrder", 2}}, ending),
                          {"Dimension = 3"}),
                   2, {"type", "Mesh.SecondOrderIncomplete"});
}

TEST(Gmsh, GroupsGoByNumberAndFluxesByName)
{
  const auto run =
      run_on(meshed(squares + groups, 2),
             {"Geometry/Minus region = 11", "Geometry/Plus region = 12",
              "Model/Boundary conditions = 21: ice = x - place; Ends: water = (x - place)/2"});
  expect_plane(run);
  EXPECT_NEAR(run["/fluxes/ice/ends"], 1, 1e-8);
  EXPECT_NEAR(run["/fluxes/water/outside"], -0.5, 1e-8);
}

TEST(Gmsh, OneSideSlidesAlongWallsBeyondItsMesh)
{
  expect_plane(
      run_on(meshed(squares + groups + "Physical Curve(\"front\") = {6};", 2),
             {"Model/Plus fields =", "Geometry/Plus region =", "Geometry/Free boundary = front",
              "Model/Boundary conditions = ends: ice = -place",
              "Model/Interface conditions = level: ice = 0; slope: ice_n = 1"}));
}

TEST(Gmsh, WindowsTextAndOtherExtensionsAreRead)
{
  const std::string text = contents(meshed(squares + groups, 2));
  expect_plane(
      run_on(written(scratch("maillage é.txt"), "\xEF\xBB\xBF" + replaced(text, "\n", "\r\n"))));
}

TEST(Gmsh, BadFilesAreRefusedWithTheCause)
{
  expect_message(run_on("absent.msh"), 2, {"absent.msh", "cannot be opened"});
  expect_message(run_on(written(scratch("empty.msh"), "")), 2, {"empty.msh", "is empty"});
  expect_message(run_on(written(scratch("script.msh"), squares)), 2, {"not a Gmsh mesh"});
  for (const double binary : {0, 1}) {
    const std::string bytes = contents(meshed(squares + groups, 2, {{"Mesh.Binary", binary}}));
    for (std::size_t tenths = 1; tenths < 10; ++tenths)
      expect_message(
          run_on(written(scratch("cut.msh"), bytes.substr(0, bytes.size() * tenths / 10))), 2,
          {"cut off"});
  }
  const fs::path mesh = meshed(squares + groups, 2);
  expect_message(
      run_on(written(scratch("bad.msh"), replaced(contents(mesh), "$Nodes\n", "$Nodes\nx"))), 2,
      {"damaged"});
  expect_message(run_on(mesh, {"Geometry/Minus region = colt"}), 2,
                 {"Did you mean \"cold\"?", "cold (11), warm (12), all (13)"});
  expect_message(run_on(mesh, {"Geometry/Minus region = all"}), 2,
                 {"both the minus and the plus region"});
  expect_message(run_on(mesh, {"Dimension = 3"}), 2, {"no cells of dimension 3"});
  expect_message(run_on(mesh, {"Model/Boundary conditions = ends: ice = 0; outside: ice = 1"}), 2,
                 {"is the second for \"ice\""});
}

TEST(Gmsh, ACellThatItsCurvatureInvertsIsRefused)
{
  // The lower edge bulges a little beyond the tangents of the other two.
  const fs::path mesh = written(scratch("bulge.msh"), R"($MeshFormat
2.2 0 8
$EndMeshFormat
$Nodes
6
1 0 0 0
2 2 0 0
3 1 1 0
4 1 0.58 0
5 1.5 0.5 0
6 0.5 0.5 0
$EndNodes
$Elements
2
1 8 2 2 1 2 3 5
2 9 2 1 1 1 2 3 4 5 6
$EndElements
)");
  expect_message(command("run", example("bernoulli_l_shape"),
                         {"Geometry/Mesh file = " + mesh.string(), "Geometry/Free boundary = 2"}),
                 2, {"twisted cell at (", "HighOrderOptimize"});
}

TEST(Gmsh, MutatedFilesAreValidOrRefused)
{
  const std::string text = contents(meshed(squares + groups, 2, {{"Mesh.ElementOrder", 2}}));
  const Words pieces = {"0", "-1", "99999", "3", "nan", "x", ""};
  std::mt19937 random(6);
  int n_refused = 0;
  for (int trial = 0; trial < 300; ++trial) {
    // The last number of a line, which in a block's heading is its count.
    const std::size_t end = text.find('\n', random() % text.size()),
                      start = text.find_last_of(" \n", end - 2) + 1;
    const std::string mutated =
        text.substr(0, start) + pieces[random() % pieces.size()] + text.substr(end);
    const auto run = run_on(written(scratch("mutated.msh"), mutated), {"--validate"});
    ASSERT_TRUE(run.status == 0 || run.status == 2) << mutated << run.err;
    n_refused += run.status == 2 ? 1 : 0;
  }
  EXPECT_GT(n_refused, 50);
}

TEST(Gmsh, SidesMustMeetAndMatch)
{
  const auto separate_squares = [](const double gap, const int n_nodes) {
    return meshed(
        R"(SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {1 + )" +
            digits(gap) + R"(, 0, 0, 1, 1};
      Transfinite Curve{1:4} = 4; Transfinite Curve{5:8} = )" +
            std::to_string(n_nodes) + R"(;
      Physical Surface("cold") = {1}; Physical Surface("warm") = {2}; Physical Curve("ends") = {4, 6};)",
        2);
  };
  expect_plane(run_on(separate_squares(0, 4)));
  expect_message(run_on(separate_squares(0.5, 4)), 2, {"do not meet"});
  expect_message(run_on(separate_squares(0, 5)), 2, {"do not match at (1, "});
}
} // namespace
} // namespace support
