#pragma once

#include "base/files.h"
#include "input/meshes/gmsh_model.h"

#include <map>
#include <set>
#include <vector>

namespace steadyfront
{
/// A Gmsh script with its includes in place and without its comments. Gmsh gets this text, never
/// the user's files.
class GeoScript
{
public:
  /// Throws InputError if the files that it reads cannot be told, or cannot be read.
  GeoScript(const fs::path &file, const std::string &origin);

  /// At second order. Constants set the script's parameters of their names. Throws InputError if
  /// Gmsh fails, or if the script tries to start a program or to write a file.
  GmshModel meshed(const std::map<std::string, double> &constants, unsigned dim) const;

  /// That mesh with its nodes moved to the shape that other constants give. A new one would differ
  /// by more than their change.
  GmshModel moved(GmshModel mesh, const std::map<std::string, double> &constants) const;

  /// Changes with the script and with any file that it reads.
  std::string fingerprint() const;

  /// The names that DefineConstant or DefineNumber gives values.
  std::set<std::string> parameters;

private:
  class Reader;

  std::string text_with(const std::map<std::string, double> &constants) const;
  std::string with_users_places(std::string message) const;
  /// Runs the script in Gmsh's process, and returns what `work` then gives.
  std::string run_in(const fs::path &folder, const std::map<std::string, double> &constants,
                     const std::function<std::string(bool)> &work) const;
  std::string mesh_here(const PieceNodes &piece_nodes, bool is_confined) const;
  /// "file:line" of the first use of one of these words, or empty.
  std::string place_of(const std::set<std::string> &some) const;

  const std::string subject;
  std::string text;
  /// "file:line" for each line of the text.
  std::vector<std::string> origins;
  /// The contents of the other files that it reads, by the names that the text uses.
  std::map<std::string, std::string> attachments;
  /// The names that DefineNumber sets, by where their statements end in the text.
  std::map<std::size_t, std::string> defined_numbers;
  /// "file:line" of each word's first use.
  std::map<std::string, std::string> words;
  /// The place and the description of the first thing that could do harm, unless the kernel
  /// prevents that.
  std::pair<std::string, std::string> suspicion;
};

inline bool is_geo_script(const fs::path &file)
{
  return file.extension() == ".geo" || file.extension() == ".GEO";
}
} // namespace steadyfront
