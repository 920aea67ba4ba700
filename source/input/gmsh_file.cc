#include "input/gmsh_file.h"

#include "base/parallel.h"
#include "base/text.h"
#include "input/gmsh_reader.h"

#include <steadyfront/error.h>

#include <gmsh.h>
#include <sys/wait.h>
#include <unistd.h>

#include <clocale>
#include <csignal>
#include <sstream>

namespace steadyfront
{
namespace
{
/// Gmsh would run a file that is not a mesh as a script, and may crash on one that is cut off.
std::string checked_contents(std::string bytes, const std::string &subject)
{
  std::istringstream header(bytes.substr(0, 100));
  std::string mark, version, is_binary;
  header >> mark >> version >> is_binary;
  if (is_binary != "1") {
    try {
      bytes = trimmed(decoded_text(bytes, "")) + "\n";
    } catch (const InputError &) {
      bytes.clear();
    }
  }
  if (bytes.rfind("$MeshFormat", 0) != 0 && bytes.rfind("$Comments", 0) != 0)
    throw InputError(subject +
                     " is not a Gmsh mesh. Save it from Gmsh as .msh, format 2.2 or 4.1.");
  const std::size_t last_section = bytes.rfind("\n$");
  if (bytes.find("\n$EndNodes") == std::string::npos ||
      bytes.find("\n$EndElements") == std::string::npos ||
      bytes.compare(last_section, 5, "\n$End") != 0)
    throw InputError(subject + " is cut off, or holds no mesh: its nodes or elements are "
                               "incomplete. Generate the mesh and save it again.");
  return bytes;
}

/// A private copy has the extension that Gmsh expects, and no options file beside it to be run.
struct TemporaryCopy
{
  explicit TemporaryCopy(const std::string &bytes)
      : directory((fs::temp_directory_path() / "steadyfront-XXXXXX").string())
  {
    if (mkdtemp(directory.data()) == nullptr)
      throw Error("cannot make the temporary directory " + in_quotes(directory) +
                  ". Set TMPDIR to one that can be written.");
    write_file(path(), bytes);
  }
  ~TemporaryCopy()
  {
    std::error_code ignored;
    fs::remove_all(directory, ignored);
  }
  TemporaryCopy(const TemporaryCopy &) = delete;
  TemporaryCopy &operator=(const TemporaryCopy &) = delete;

  std::string path() const { return directory + "/mesh.msh"; }

  std::string directory;
};

void start_gmsh()
{
  const std::string locale = std::setlocale(LC_ALL, nullptr);
  gmsh::initialize(0, nullptr, false);
  std::setlocale(LC_ALL, locale.c_str());
  gmsh::option::setNumber("General.Terminal", 0);
}

/// Gmsh trusts the counts in a file, so a child process tries it first. Some networks forbid
/// children, so a parallel run does without.
bool crashes_gmsh(const std::string &path)
{
  const pid_t child = n_ranks(MPI_COMM_WORLD) == 1 ? fork() : -1;
  if (child == 0) {
    for (const int signal : {SIGSEGV, SIGABRT, SIGBUS, SIGFPE})
      std::signal(signal, [](int) { _exit(1); });
    close(STDERR_FILENO);
    try {
      start_gmsh();
      gmsh::open(path);
      gmsh::clear();
    } catch (...) {
      // The parent meets the same error, and reports it.
    }
    _exit(0);
  }
  int status = 0;
  return child > 0 && waitpid(child, &status, 0) == child && status != 0;
}
} // namespace

GmshFile::GmshFile(const fs::path &path, const std::string &origin)
    : subject(origin + ": the mesh file " + in_quotes(path.string()))
{
  open(checked_contents(read_bytes(path, "mesh file", max_mesh_bytes, origin), subject));
  std::vector<std::size_t> tags;
  std::vector<double> coordinates, unused;
  gmsh::model::mesh::getNodes(tags, coordinates, unused, -1, -1, false, false);
  for (std::size_t k = 0; k < tags.size(); ++k)
    positions[tags[k]] = Vec3(&coordinates[3 * k]);
}

void GmshFile::open(const std::string &bytes)
{
  const TemporaryCopy copy(bytes);
  const auto damaged = [&](const std::string &reason) {
    return InputError(subject + " is damaged (" + reason +
                      "). Save it again from Gmsh, in format 2.2 or 4.1.");
  };
  if (crashes_gmsh(copy.path()))
    throw damaged("Gmsh crashes on it");
  start_gmsh();
  std::string reason;
  try {
    gmsh::open(copy.path());
    return;
  } catch (const std::string &message) {
    reason = message;
  } catch (...) {
    gmsh::logger::getLastError(reason);
  }
  gmsh::finalize();
  throw damaged(reason.substr(0, reason.find(" '" + copy.directory)));
}

GmshFile::~GmshFile()
{
  gmsh::clear();
  gmsh::finalize();
}

std::vector<GmshFile::Group> GmshFile::groups(const unsigned dim) const
{
  gmsh::vectorpair tags;
  gmsh::model::getPhysicalGroups(tags, static_cast<int>(dim));
  std::vector<Group> result;
  for (const auto &[group_dim, tag] : tags) {
    std::string name;
    std::vector<int> entities;
    gmsh::model::getPhysicalName(group_dim, tag, name);
    gmsh::model::getEntitiesForPhysicalGroup(group_dim, tag, entities);
    const std::string number = std::to_string(tag);
    result.push_back({name.empty() ? number : decoded_text(name, subject),
                      number,
                      {entities.begin(), entities.end()}});
  }
  return result;
}

std::vector<GmshFile::Element> GmshFile::elements(const unsigned dim)
{
  gmsh::vectorpair entities;
  gmsh::model::getEntities(entities, static_cast<int>(dim));
  std::vector<Element> result;
  for (const auto &[entity_dim, entity] : entities) {
    std::vector<int> codes;
    std::vector<std::vector<std::size_t>> tags, nodes;
    gmsh::model::mesh::getElements(codes, tags, nodes, entity_dim, entity);
    for (std::size_t t = 0; t < codes.size(); ++t) {
      ElementType &type = types[codes[t]];
      int type_dim = 0, n_nodes = 0, n_corners = 0;
      std::vector<double> reference;
      type.code = codes[t];
      gmsh::model::mesh::getElementProperties(type.code, type.name, type_dim, type.order, n_nodes,
                                              reference, n_corners);
      type.corners = Points::Zero(3, n_corners);
      for (int k = 0; k < n_corners * type_dim; ++k)
        type.corners(k % type_dim, k / type_dim) = reference[k];
      for (auto first = nodes[t].begin(); first != nodes[t].end(); first += n_nodes)
        result.push_back({&type, entity, {first, first + n_nodes}});
    }
  }
  return result;
}

Matrix GmshFile::shape_functions(const ElementType &type, const Points &points)
{
  int n_components = 0, n_orientations = 0;
  std::vector<double> values;
  gmsh::model::mesh::getBasisFunctions(type.code, {points.data(), points.data() + points.size()},
                                       "Lagrange", n_components, values, n_orientations);
  return Eigen::Map<Matrix>(values.data(), static_cast<Index>(values.size()) / points.cols(),
                            points.cols());
}
} // namespace steadyfront
