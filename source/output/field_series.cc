#include "output/field_series.h"

#include "base/parallel.h"
#include "base/text.h"
#include "base/threads.h"
#include "base/timing.h"
#include "discretization/own/own_problem.h"
#include "model/point_values.h"
#include "model/written_out.h"
#include "output/markup.h"
#include "output/patch_list.h"

#include <Eigen/LU>

namespace steadyfront
{
namespace
{
/// Single precision keeps seven digits. Two of them may go to the distance from the origin.
bool is_far_from_origin(const Front &front)
{
  return front.motion().interface_points().cwiseAbs().maxCoeff() >
         100 * front.problem().geometry->size;
}

std::string piece_name(const std::string &stem, const std::size_t rank)
{
  return stem + "." + std::to_string(rank) + ".vtu";
}

/// `arrays` has a row for each component, and a column for each node.
std::string vtu_of_interface(const Front &front, const std::vector<ArrayName> &names,
                             const Matrix &arrays)
{
  const InterfaceMesh &mesh = front.motion().mesh;
  PatchList patches(mesh.basis, names, mesh.n_points());
  patches.has_long_coordinates = is_far_from_origin(front);
  for (Index face = 0; face < mesh.n_faces(); ++face)
    patches.add(0, &mesh.face_points(0, face),
                patches.resampled(
                    front.motion().interface_points()(Eigen::all, mesh.face_points.col(face))),
                patches.resampled(arrays(Eigen::all, mesh.face_nodes.col(face))));
  return patches.vtu();
}

std::string mode_vtu(const Front &front, const Eigen::VectorXcd &displacement,
                     const Values &interface_fields)
{
  const Points &normals = front.traces().surface->normals;
  std::vector<ArrayName> names = {
      {"normal displacement"}, {"imaginary part"}, {"displacement", true}};
  const Index n_own = interface_fields.size() / normals.cols();
  Matrix arrays(5 + n_own, normals.cols());
  arrays.row(0) = displacement.real();
  arrays.row(1) = displacement.imag();
  arrays.middleRows<3>(2) = normals * Values(displacement.real()).asDiagonal();
  arrays.bottomRows(n_own) = interface_fields.reshaped(normals.cols(), n_own).transpose();
  for (const InterfaceField &field : front.problem().given.interface_fields)
    names.push_back({field.name});
  return vtu_of_interface(front, names, arrays);
}

std::string interface_vtu(const Front &front, const Values &node_errors)
{
  const InterfaceMesh &mesh = front.motion().mesh;
  std::vector<ArrayName> names;
  Matrix arrays(0, mesh.n_nodes());
  const auto add = [&](const std::string &name, const Values &values) {
    names.push_back({name});
    arrays.conservativeResize(arrays.rows() + 1, Eigen::NoChange);
    arrays.bottomRows(1) = values.transpose();
  };
  const Equations &equations = front.problem().equations();
  if (front.has_fields()) {
    const Traces &traces = front.traces();
    for (unsigned f = 0; f < equations.n_fields(); ++f)
      add(equations.fields[f].name, traces.values.col(f));
    for (unsigned f = 0; f < equations.n_fields(); ++f)
      add(equations.fields[f].name + "_n", traces.normal_derivatives.col(f));
    for (Index k = 0; k < traces.interface_fields.cols(); ++k)
      add(equations.interface_fields[k].name, traces.interface_fields.col(k));
    add("residual velocity", traces.residual);
  }
  if (node_errors.size() > 0)
    add("error estimate", node_errors);
  if (!equations.parts.empty()) {
    Values numbers(mesh.n_nodes());
    for (Index node = 0; node < numbers.size(); ++node) {
      const InterfacePart *part =
          equations.find_part(mesh.layout.parts[mesh.part_of_node(node)].name);
      numbers[node] = part == nullptr ? 0 : static_cast<double>(part - equations.parts.data() + 1);
    }
    add("part number", numbers);
  }
  return vtu_of_interface(front, names, arrays);
}

/// The arrays of one side: its fields, its derived fields, then its flow's velocity.
class SideArrays
{
public:
  SideArrays(const Front &front, const Side side, const std::vector<DerivedField> &derived)
      : side(side), dim(front.problem().layout().dim),
        fields(front.has_fields() ? front.problem().equations().fields_on(side)
                                  : std::vector<unsigned>()),
        n_fields(static_cast<Index>(fields.size())),
        n_derived(fields.empty() ? 0 : static_cast<Index>(derived.size())),
        is_not_finite(Values::Zero(n_derived)),
        variables(variables_at(Vec3::Zero(), front.constants()))
  {
    const Equations &equations = front.problem().equations();
    std::vector<Term> terms;
    terms.reserve(derived.size());
    for (const DerivedField &field : derived)
      terms.push_back({without_stand_ins(field.formula, equations), field.subject});
    formulas = TermValues(terms, {});
    for (Index k = 0; k < n_fields + n_derived; ++k)
      names.push_back(
          {k < n_fields ? equations.fields[fields[k]].name : derived[k - n_fields].name});
    for (const DerivedField &field : derived)
      for (const unsigned f : fields)
        uses_gradients |= depends_on_gradient(field.formula, f);
    if (const std::optional<FlowEquation> &flow = equations.flows[side]; flow && n_fields > 0) {
      first_component = std::find(fields.begin(), fields.end(), flow->first) - fields.begin();
      n_components = flow->n_components;
      names.push_back({"flow velocity", true});
    }
  }

  void add_cell(const Front &front, const Values &solution, const std::size_t cell,
                PatchList &patches, const std::size_t part)
  {
    const Dofs &dofs = front.dofs();
    const CellAddress &address = dofs.sides[side].cells[cell];
    const unsigned *unknowns = dofs.nodes_of(side, cell);
    thread_local Points nodes;
    front.motion().cell_points(side, address, dofs.resolution, nodes);
    Matrix at_nodes(n_fields, nodes.cols());
    for (Index i = 0; i < nodes.cols(); ++i)
      for (Index k = 0; k < n_fields; ++k)
        at_nodes(k, i) = solution[unknowns[i] + k];
    const Matrix points = patches.resampled(nodes);
    patches.add(part, unknowns, points,
                on_cell(patches, nodes, points, at_nodes,
                        dofs.layout.blocks[side][address.block].material));
  }

  /// From the fields (rows) at a cell's nodes.
  Matrix on_cell(const PatchList &patches, const Points &nodes, const Matrix &points,
                 const Matrix &at_nodes, const double material)
  {
    Matrix arrays =
        Matrix::Zero(n_fields + n_derived + (first_component < 0 ? 0 : 3), nodes.cols());
    arrays.topRows(n_fields) = patches.resampled(at_nodes);
    if (first_component >= 0)
      arrays.middleRows(n_fields + n_derived, n_components) =
          arrays.middleRows(first_component, n_components);
    if (n_derived == 0)
      return arrays;
    if (uses_gradients && !table)
      table.emplace(patches.basis, patches.unit_points);

    for (Index i = 0; i < nodes.cols(); ++i) {
      Vec3::Map(&variables[slot::position]) = points.col(i);
      variables[slot::material(side)] = material;
      for (Index k = 0; k < n_fields; ++k)
        variables[slot::value(fields[k])] = arrays(k, i);
      if (table) {
        const Eigen::Matrix3d inverse = jacobian(nodes, *table, i, dim).inverse().transpose();
        for (Index k = 0; k < n_fields; ++k) {
          Vec3 slopes = Vec3::Zero();
          for (unsigned d = 0; d < dim; ++d)
            slopes[d] = table->slopes[d].row(i).dot(at_nodes.row(k));
          set_gradient(variables, fields[k], inverse * slopes);
        }
      }
      formulas.try_at(variables);
      arrays.col(i).segment(n_fields, n_derived) =
          formulas.values().array().isFinite().select(formulas.values(), 0.);
      is_not_finite += (!formulas.values().array().isFinite()).matrix().cast<double>();
    }
    return arrays;
  }

  const Side side;
  const unsigned dim;
  const std::vector<unsigned> fields;
  const Index n_fields, n_derived;
  std::vector<ArrayName> names;
  Values is_not_finite;

private:
  Variables variables;
  TermValues formulas;
  std::optional<ShapeTable> table;
  Index first_component = -1, n_components = 0;
  bool uses_gradients = false;
};
} // namespace

FieldSeries::FieldSeries(const OutputDirectory &directory, std::string name,
                         const PerSide<std::vector<DerivedField>> &derived, Frames earlier)
    : derived(derived), frames(std::move(earlier)), directory(directory), name(std::move(name))
{
  if (!std::all_of(frames.files.begin(), frames.files.end(),
                   [&](const std::string &file) { return directory.has(file); }))
    frames = {};
}

std::string FieldSeries::write_own_side(OwnProblem &own, const Side side, const std::string &stem)
{
  std::vector<std::string> pieces;
  for (unsigned rank = 0; rank < n_ranks(directory.comm) && n_ranks(directory.comm) > 1; ++rank)
    pieces.push_back(piece_name(stem, rank));
  const OwnProblem::Picture picture = own.picture(side, pieces);
  if (pieces.empty()) {
    directory.write(stem + ".vtu", picture.vtu);
    return stem + ".vtu";
  }
  frames.files.insert(frames.files.end(), pieces.begin(), pieces.end());
  directory.write_on_each_rank(pieces[rank_of(directory.comm)], picture.vtu);
  directory.write(stem + ".pvtu", picture.pvtu);
  return stem + ".pvtu";
}

std::string FieldSeries::write_side(const Front &front, const Values &fields, const Side side,
                                    const std::string &stem)
{
  if (front.own_solver() != nullptr && front.has_fields())
    return write_own_side(*front.own_solver(), side, stem);
  const Dofs &dofs = front.dofs();
  SideArrays arrays(front, side, derived[side]);
  constexpr Index points_worth_a_thread = 20000;
  const auto n_own = static_cast<Index>(dofs.sides[side].cells.size());
  const Index n_parts =
      std::clamp<Index>(n_own * dofs.basis.size() / points_worth_a_thread, 1, n_threads());
  PatchList patches(dofs.basis, arrays.names, dofs.distribution->n_local() + 1, n_parts);
  patches.has_long_coordinates = is_far_from_origin(front);
  std::vector<SideArrays> of_part(n_parts, arrays);
  if (n_parts > 1)
    front.motion().prepare_for_threads(dofs.resolution);
  for_each_index(n_parts, 1, [&](const Index k) {
    for (Index cell = n_own * k / n_parts; cell < n_own * (k + 1) / n_parts; ++cell)
      of_part[k].add_cell(front, fields, cell, patches, k);
  });
  for (const SideArrays &part : of_part)
    arrays.is_not_finite += part.is_not_finite;
  reduce_in_place(arrays.is_not_finite.data(), arrays.n_derived, MPI_MAX, directory.comm);
  for (Index k = 0; k < arrays.n_derived; ++k)
    if (arrays.is_not_finite[k] > 0)
      not_finite.insert(derived[side][k].subject +
                        " is not finite in places, and was written as 0 there.");

  if (n_ranks(directory.comm) == 1) {
    directory.write(stem + ".vtu", patches.vtu());
    return stem + ".vtu";
  }
  std::vector<double> n_cells(n_ranks(directory.comm));
  n_cells[rank_of(directory.comm)] = static_cast<double>(dofs.sides[side].cells.size());
  reduce_in_place(n_cells.data(), n_cells.size(), MPI_SUM, directory.comm);

  std::vector<std::string> pieces;
  for (std::size_t rank = 0; rank < n_cells.size(); ++rank)
    if (n_cells[rank] > 0)
      pieces.push_back(piece_name(stem, rank));
  frames.files.insert(frames.files.end(), pieces.begin(), pieces.end());
  const bool has_cells = !dofs.sides[side].cells.empty();
  directory.write_on_each_rank(has_cells ? piece_name(stem, rank_of(directory.comm)) : "",
                               has_cells ? patches.vtu() : "");
  directory.write(stem + ".pvtu", patches.pvtu(pieces));
  return stem + ".pvtu";
}

void FieldSeries::add_sides(const Front &front, const Values &fields, const double time)
{
  const std::string moment = std::to_string(frames.n_moments++);
  const auto stem = [&](const std::string &part) {
    return name + "-" + part + "-" + std::string(4 - std::min<std::size_t>(4, moment.size()), '0') +
           moment;
  };
  unsigned n_parts = 0;
  const auto list = [&](const std::string &part, const std::string &file) {
    frames.parts.push_back({time, n_parts++, part, file});
    frames.files.push_back(file);
  };
  for (const Side side : front.problem().layout().sides())
    list(name_of(side), write_side(front, fields, side, stem(name_of(side))));
  list("interface", stem("interface") + ".vtu");
}

void FieldSeries::add(const Front &front, const double time, const Values &node_errors)
{
  const PhaseTimer timer(Phase::output);
  add_sides(front, front.state().fields, time);
  replace_interface(front, node_errors);
}

void FieldSeries::add_mode(const Front &front, const double time,
                           const Eigen::VectorXcd &displacement, const Values &interface_fields,
                           const Values &fields)
{
  const PhaseTimer timer(Phase::output);
  const Distribution &distribution = *front.dofs().distribution;
  Values own(distribution.n_local());
  for (Index k = 0; k < own.size(); ++k)
    own[k] = fields[static_cast<Index>(distribution.global_index(k))];
  add_sides(front, own, time);
  write_interface([&] { return mode_vtu(front, displacement, interface_fields); });
}

void FieldSeries::replace_interface(const Front &front, const Values &node_errors) const
{
  write_interface([&] { return interface_vtu(front, node_errors); });
}

void FieldSeries::write_interface(const std::function<std::string()> &contents) const
{
  // The last rank, since the first has the tables to write.
  const bool is_writer = rank_of(directory.comm) + 1 == n_ranks(directory.comm);
  directory.write_on_each_rank(is_writer ? frames.parts.back().file : "",
                               is_writer ? contents() : "");
}

std::vector<std::string> FieldSeries::finish() const
{
  std::string entries;
  for (const Frames::Part &part : frames.parts)
    entries += "    <DataSet timestep=\"" + exact_number(part.time) + "\" part=\"" +
               std::to_string(part.number) + "\" name=\"" + xml_escaped(part.name) + "\" file=\"" +
               xml_escaped(part.file) + "\"/>\n";
  directory.write(
      name + ".pvd",
      "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n  <Collection>\n" +
          entries + "  </Collection>\n</VTKFile>\n");
  return {not_finite.begin(), not_finite.end()};
}
} // namespace steadyfront
