#include "input/parameter_table.h"

#include "base/text.h"

#include <algorithm>

namespace steadyfront
{
std::string Declaration::subsection() const
{
  return path.find('/') == std::string::npos ? "" : path.substr(0, path.find('/'));
}

std::string Declaration::key() const
{
  return path.substr(path.find('/') + 1);
}

namespace
{
std::vector<Declaration> &parameter_table()
{
  static std::vector<Declaration> table = {
      {"Dimension", "2", "2 or 3."},
      {"Output directory", "",
       "Relative to the working directory. Empty means `output/` and the file's name.", true},
      {"Additional shared libraries", "", "Plugins to load, separated by commas.", true},
      {"Resume computation", "false",
       "`true` continues from the output directory's checkpoint; `auto` does so if there is one."},
      {"Start from", "",
       "The output directory or checkpoint of a run on any mesh of this shape. Its interface "
       "replaces "
       "the initial one.",
       true},

      {"Model/Type", "formulas", "`formulas` (this subsection) or a plugin's name."},
      {"Model/Plus fields", "", "Names of the fields on the plus side, separated by commas."},
      {"Model/Minus fields", "",
       "Names of the fields on the minus side. The normal points from minus to plus."},
      {"Model/Interface fields", "",
       "Names of fields that live on the interface. Each solves div q = f along it, and takes no "
       "interface condition."},
      {"Model/Plus flow", "",
       "`u, v, p` or `u, v, w, p`: the components of an incompressible flow on the plus side, then "
       "its pressure. In axisymmetry, a third component is the swirl."},
      {"Model/Minus flow", "", "The same on the minus side."},
      {"Model/Plus viscosity", "1",
       "A formula, which may use fields, their derivatives and `shear_rate(u)`."},
      {"Model/Minus viscosity", "1", "The same on the minus side."},
      {"Model/Plus density", "0", "Of the inertia term; 0 is Stokes flow."},
      {"Model/Minus density", "0", "The same on the minus side."},
      {"Model/Surface tension", "",
       "A formula, which may use the fields' values. Conditions read it as `tension`, and its "
       "force "
       "on a flow as `capillary(u)`."},
      {"Model/Constants", "", "`Kp = 2, Km = Kp/4`."},
      {"Model/Unknown constants", "",
       "Names from Constants, whose values there are first guesses."},
      {"Model/Constraints", "",
       "`equation; ...`, one for each unknown constant, in what Output/Quantities may use."},
      {"Model/Tables", "",
       "`k: file.csv; ...` defines `k(a)` from two columns, or `k(a, b)` from three. `k: file.csv, "
       "cubic` is a monotone cubic.",
       true},
      {"Model/Definitions", "",
       "Helper formulas, each of which may use those before it: `Psat(T) = ...; rho = "
       "M*P/(R*Tp)`."},
      {"Model/Interface conditions", "",
       "`name: equation; ...`, one more than there are fields and velocity components. Names are "
       "optional. `u_n` is the normal derivative of `u`; `n_x`, `n_y`, `n_z` are the normal."},
      {"Model/Boundary conditions", "",
       "`boundary: equation; ...` or `left, right: equation`, each for one field or a flow. "
       "Unlisted means no flux and no traction."},
      {"Model/Contact conditions", "",
       "`boundary: pinned; boundary: angle = formula`, for an interface that ends there. The angle "
       "is in radians, through the minus side."},
      {"Model/Diffusivities", "",
       "`field: D; ...` in -div(D grad u) = f, 1 if unlisted. `field, other: D` is a cross term. D "
       "is a formula, a diagonal `[a, b]` or a tensor `[[a, b], [c, d]]`. `field in group: D` "
       "holds in one physical group."},
      {"Model/Fluxes", "",
       "`field: [a, b]; ...` or `field in group: [a, b]`: the q of div q = f, in place of "
       "diffusivities. Conditions read its normal component as `flux(field)`."},
      {"Model/Sources", "",
       "`field: f; ...` or `field in group: f`, 0 if unlisted. For a velocity component, the body "
       "force."},
      {"Model/Capacities", "",
       "`field: c; ...` or `field in group: c`, in c du/dt + div q = f. Only stability needs them. "
       "Unlisted means 0, or 1 for an interface field. A flow's is its density."},
      {"Model/Initial fields", "",
       "`field: formula; ...`, where Newton's method starts. Unlisted fields start from their "
       "Dirichlet data."},

      {"Interface NAME/Conditions", "",
       "As Model/Interface conditions, for the part of the interface that is the mesh's group "
       "NAME: one more than there are fields and velocity components beside it."},
      {"Interface NAME/Surface tension", "", "Empty means Model/Surface tension."},
      {"Interface NAME/Velocity", "", "Empty means Iteration/Velocity."},
      {"Interface NAME/Fields", "",
       "As Model/Interface fields, for fields that live only on the parts that name them."},

      {"Geometry/Type", "layers",
       "`layers` (a box, minus side below), `shells` (minus side inside), `mesh file`, or a "
       "plugin's name. Without Extent, a Mesh file implies `mesh file`."},
      {"Geometry/Coordinates", "cartesian",
       "Or `axisymmetric`: x is the distance from the axis, and y runs along it."},
      {"Geometry/Extent", "",
       "Layers: the box's size from the origin. Its boundaries are `bottom`, `top`, `left`, "
       "`right`, `front`, `back`."},
      {"Geometry/Bottom", "", "Layers: a formula for the height of that wall. Empty means 0."},
      {"Geometry/Top", "", "The same; empty means the extent."},
      {"Geometry/Periodic", "none",
       "Layers and mesh files: `none`, or any of `x`, `y` and, for a mesh file, `z`."},
      {"Geometry/Radii", "",
       "Shells: the radii of the boundaries `inner` and `outer`. The first may be 0."},
      {"Geometry/Initial interface", "",
       "Layers and shells: a formula for the height or the radius. Empty means halfway."},
      {"Geometry/Cells", "",
       "Layers and shells: cells along the interface (two numbers in 3D layers; around a great "
       "circle in 3D shells), then across each side. Empty means 16 along and 4 across, or more "
       "where the shape needs them."},
      {"Geometry/Mesh file", "",
       "A Gmsh mesh or `.geo` script, or a `.unv`, `.vtk`, `.med`, `.mesh`, `.ucd` or `.inp` file.",
       true},
      {"Geometry/Scale", "1", "Mesh file: a factor on its coordinates."},
      {"Geometry/Boundaries", "",
       "Mesh file: `inlet: x = 0; lid: y > 0.99; ...` names the outer faces whose nodes all meet "
       "a condition."},
      {"Geometry/Plus region", "",
       "Mesh file: the plus side's physical groups, by name or number."},
      {"Geometry/Minus region", "",
       "Mesh file: the minus side's physical groups. With one side only, empty means all cells."},
      {"Geometry/Free boundary", "",
       "Mesh file with one side only: the physical groups that move."},
      {"Geometry/Walls", "",
       "Mesh file: `boundary: equation; ...`, the true shapes of curved walls. Their nodes lie on "
       "them at every degree and refinement, and an end of the interface follows them beyond the "
       "mesh."},

      {"Geometry/Remeshing", "auto",
       "Mesh file: `auto` meshes the sides anew when their cells have become poor; `never` does "
       "not."},
      {"Discretization/Degree", "2", "Of the fields and the geometry, 1 to 6."},
      {"Discretization/Refinements", "0", "How often every cell is halved in all directions."},
      {"Discretization/Accuracy", "none",
       "The largest distance allowed from the true interface. Degree and refinements rise until "
       "the estimate meets it."},
      {"Discretization/Penalty", "2", "Nitsche's gamma. Raise it only for badly distorted cells."},
      {"Discretization/Linear solver", "auto",
       "`direct`, `multigrid`, or `auto`, which takes multigrid for all but small problems."},

      {"Iteration/Velocity", "auto",
       "`auto`, a plugin's name, or a condition's name or a combination of names: V_n is left "
       "minus right side, as typed."},
      {"Iteration/Time step", "auto",
       "`auto` or a number: the first implicit step, or every explicit one. With an automatic "
       "velocity, it is a share of Newton's step."},
      {"Iteration/Acceleration", "auto",
       "`auto` takes implicit steps. `none`, with a number as time step, takes the paper's "
       "explicit "
       "ones. `anderson` is only another name for `auto`."},
      {"Iteration/Coarse to fine", "true",
       "Whether to find the interface on coarser meshes first. The paper's algorithm never does."},
      {"Iteration/Tolerance", "1e-10",
       "The estimated remaining movement of the interface, relative to the domain's largest "
       "extent."},
      {"Iteration/Maximum steps", "5000",
       "On all meshes together. 0 solves once on the initial interface on the final mesh."},

      {"Exact solution/Interface", "", "A formula that is zero on the interface."},
      {"Exact solution/Fields", "", "`field: formula; ...`."},

      {"Output/Fields", "final", "When to write ParaView files: `final`, `every step` or `none`."},
      {"Output/Error estimate", "true", "Whether to estimate the interface's error."},
      {"Output/Quantities", "",
       "`name: formula; ...` in constants, `volume(where)`, `integral(f, where)`, `highest(f, "
       "where)`, `lowest(f, where)`, `at(f, boundary)` and `value(f, x, y)`."},
      {"Output/Sensitivities", "",
       "Constants by which a run differentiates each quantity and unknown constant."},
      {"Output/Derived fields", "",
       "`name: formula; ...` for ParaView, on the side whose fields the formula uses. A name may "
       "serve both sides."},
      {"Output/Postprocessors", "interface plot, history plot, paraview scene",
       "Built in or from plugins, separated by commas."},

      {"Analysis/Fluxes", "",
       "`u_n = 1, v_n = -2`: the global fluxes or all normal derivatives, to use instead of a "
       "solve."},
      {"Analysis/Measure", "true",
       "Whether to measure growth rates and stable steps, at about 25 solves for each usable "
       "condition."},

      {"Study/Over", "refinements",
       "`refinements` or `degrees`, upward from those of the Discretization."},
      {"Study/Runs", "3",
       "How many runs to make. Without an exact solution, the last is the reference."},

      {"Stability/Modes", "6", "How many to find for each wave. A complex pair is one mode."},
      {"Stability/Waves", "0",
       "In axisymmetry, numbers of lobes around the axis; in the plane, wave numbers across it."},
      {"Stability/Near", "",
       "A growth rate and a frequency. The modes nearest to it are found, instead of those that "
       "grow fastest."},
      {"Fit/Constants", "",
       "The constants to change, starting from their values in Model/Constants."},
      {"Fit/Points", "",
       "A table of measured points of the interface, with a column for each coordinate.", true},
      {"Fit/Scale", "1", "A factor on their coordinates."},
      {"Sweep/Constant", "", "The constant to change, starting from its value in Model/Constants."},
      {"Sweep/To", "",
       "The other end of its range. After a fold, the sweep may end at either end."},
      {"Sweep/Step", "auto",
       "The longest step, as a change of the constant. `auto` is a tenth of the range."},
      {"Sweep/Stops", "", "Values of the constant to hit exactly, on every branch."},
      {"Sweep/Maximum points", "200", "The sweep fails if it needs more."},
      {"Sweep/Follow", "same",
       "`same`, or `branch`: turn onto the new branch at the first branch point of wave 0."},
      {"Sweep/Physical velocity", "",
       "A condition or combination, with its sign, whose leading growth rate tells stable branches "
       "from unstable ones. A model that uses `speed` needs none."},
  };
  return table;
}
} // namespace

const std::vector<Declaration> &declarations()
{
  return parameter_table();
}

std::string part_named_by(const std::string &subsection)
{
  const std::string text = trimmed(subsection);
  const std::size_t space = std::min(text.find(' '), text.size());
  return lower_case(text.substr(0, space)) == "interface" ? trimmed(text.substr(space)) : "";
}

void add_declarations(const std::vector<Declaration> &more)
{
  parameter_table().insert(parameter_table().end(), more.begin(), more.end());
}

bool is_declared_subsection(const std::string &name)
{
  return !name.empty() &&
         std::any_of(declarations().begin(), declarations().end(), [&](const Declaration &known) {
           return folded(known.subsection()) == folded(name);
         });
}

std::set<std::string> subsections_of_plugins()
{
  std::set<std::string> names;
  for (const Declaration &declaration : declarations())
    if (declaration.is_of_plugin)
      names.insert(declaration.subsection());
  return names;
}
} // namespace steadyfront
