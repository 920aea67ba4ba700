#pragma once

#include "input/geometry_input.h"
#include "library/input.h"

namespace steadyfront
{
/// The problems that a parameter file gives for other values of some constants.
class ConstantChanges
{
public:
  /// Throws InputError, starting with `subject`, unless each name is that of a constant that is
  /// known. The arguments must outlive it.
  ConstantChanges(const Parameters &parameters, const Input &input, std::vector<std::string> names,
                  const std::string &subject);

  Parameters parameters_at(const Values &values) const;

  /// With the cells of this geometry, which must stem from the input's.
  Problem operator()(const Values &values, const std::shared_ptr<const Geometry> &geometry) const;

  /// Whether they are parameters of a script that at these values has the same shape, as for a mesh
  /// size, or other curves.
  bool need_new_meshes(const Values &values) const;

  /// Throws InputError unless the steady state has a derivative by them that can be found.
  void check_is_differentiable() const;

  const std::vector<std::string> names;
  /// As the file has them.
  Values first_values;

  /// What they change besides the model.
  Shaping shaping;

private:
  /// Null unless the mesh is a script's.
  std::shared_ptr<const GmshModel> script_mesh_for(const Parameters &changed) const;

  const Parameters &parameters;
  const Input &input;
  const std::string subject;
  /// What a script has made at the first values, once that is needed.
  mutable std::shared_ptr<const GmshModel> first_mesh;
};
} // namespace steadyfront
