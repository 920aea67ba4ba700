#include "input/identity.h"

#include "base/text.h"
#include "input/geometry_input.h"
#include "input/meshes/geo_script.h"
#include "input/meshes/mesh_file.h"
#include "input/names.h"
#include "input/tables.h"

namespace steadyfront
{
namespace
{
std::string without_spaces(std::string text)
{
  text.erase(std::remove(text.begin(), text.end(), ' '), text.end());
  return text;
}
} // namespace

std::map<std::string, std::string> identity_of(const Parameters &parameters)
{
  // Defaults are left out, so that a parameter of a later release does not disown old checkpoints.
  std::map<std::string, std::string> identity;
  for (const Declaration &declaration : parameters.all_declared()) {
    const std::string &path = declaration.path, key = declaration.key();
    const bool counts = path == "Dimension" || declaration.subsection() == "Model" ||
                        declaration.subsection() == "Geometry" ||
                        (!declaration.is_of_plugin &&
                         !part_named_by(declaration.subsection()).empty() && key != "Velocity");
    if (declaration.is_of_plugin && parameters.text(path) != declaration.default_value)
      identity[path] = parameters.text(path);
    if (!counts || key == "Cells" || key == "Initial interface" || key == "Initial fields" ||
        key == "Capacities" || key == "Constants" || key == "Tables" || key == "Remeshing")
      continue;
    const std::string text = without_spaces(
        path == "Geometry/Type"                                      ? geometry_type(parameters)
        : key == "Type" || key == "Periodic" || key == "Coordinates" ? folded(parameters.text(path))
                                                                     : parameters.text(path));
    if (!text.empty() && text != without_spaces(declaration.default_value))
      identity[path] = text;
  }
  for (const TableFile &table : tables_of(parameters))
    identity["Model/Tables/" + table.name] =
        checksum(table.bytes) + (table.is_cubic ? " cubic" : "");
  for (const auto &[name, value] : Constants(parameters).values)
    identity["Model/Constants/" + name] = exact_number(value);
  if (const std::string path = "Geometry/Mesh file";
      identity.count(path) > 0 && fs::exists(parameters.file(path, parameters.text(path)))) {
    const fs::path file = parameters.file(path, parameters.text(path));
    if (!is_geo_script(file)) {
      identity[path] = checksum(read_bytes(file, "mesh file", max_mesh_bytes));
      return identity;
    }
    const GeoScript script(file, parameters.origin(path));
    identity[path] = script.fingerprint();
    for (const auto &[name, value] : Constants(parameters).values)
      if (script.parameters.count(name) > 0)
        identity[joined({path, name}, "/")] = exact_number(value);
  }
  return identity;
}
} // namespace steadyfront
