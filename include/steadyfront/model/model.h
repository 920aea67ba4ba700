#pragma once

#include <steadyfront/model/formula.h>
#include <steadyfront/side.h>

#include <memory>
#include <string>
#include <vector>

namespace steadyfront
{
struct Equations;

/// One unknown function, as Model::add_field() returns it.
struct Field
{
  /// Fields are numbered in the order in which they were added.
  unsigned index = 0;
  Formula value;
  /// The normal derivative: from minus to plus on the interface, outward on a wall.
  Formula n;
};

/// The fields, their equations -div(Σ_j D_ij grad u_j) = f_i, and the conditions on them.
///
/// A condition is a formula that must vanish. `origin`, such as "case.prm:14", starts any message
/// about the item. Mistakes throw InputError.
class Model
{
public:
  Model();

  Field add_field(const std::string &name, Side side, const std::string &origin = "");

  /// There must be one more of these than there are fields.
  void add_interface_condition(const std::string &name, const Formula &residual,
                               const std::string &origin = "");

  /// A condition on one field. Without one, a field has no flux through the boundary.
  void add_boundary_condition(const std::string &boundary, const Formula &residual,
                              const std::string &origin = "");

  /// D_ij for i = `equation` and j = `other`: one entry, a diagonal, or a full tensor by rows.
  /// The default is the identity.
  void set_diffusivity(const Field &equation, const Field &other,
                       const std::vector<Formula> &entries, const std::string &origin = "");

  void set_source(const Field &field, const Formula &source, const std::string &origin = "");

  /// Where Newton's method starts in a nonlinear problem.
  void set_initial_value(const Field &field, const Formula &value, const std::string &origin = "");

  /// For the library's own use.
  const Equations &equations() const { return *data; }

private:
  Equations &editable();

  std::shared_ptr<Equations> data;
};
} // namespace steadyfront
