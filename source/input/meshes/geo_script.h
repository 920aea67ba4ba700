#pragma once

#include "base/files.h"

#include <map>
#include <set>
#include <vector>

namespace steadyfront
{
/// A Gmsh script with its includes in place and without its comments, checked to do nothing but
/// describe a geometry. Gmsh gets this text, never the user's files.
class GeoScript
{
public:
  /// Throws InputError for commands that run programs or write files.
  GeoScript(const fs::path &file, const std::string &origin);

  /// The contents of a second-order .msh file. Constants set the script's parameters of their
  /// names.
  std::string meshed(const std::map<std::string, double> &constants, unsigned dim) const;

  /// Changes with the script and with any file that it reads.
  std::string fingerprint() const;

  /// The names in its DefineConstant lists.
  std::set<std::string> parameters;

private:
  class Reader;

  std::string with_users_places(std::string message) const;

  const std::string subject;
  std::string text;
  /// "file:line" for each line of the text.
  std::vector<std::string> origins;
  /// The contents of CAD files, by the names that the text uses.
  std::map<std::string, std::string> attachments;
};

inline bool is_geo_script(const fs::path &file)
{
  return file.extension() == ".geo" || file.extension() == ".GEO";
}
} // namespace steadyfront
