#include "geometry/gmsh_process.h"

#include "base/confinement.h"

#include <gmsh.h>

#include <clocale>
#include <stdexcept>

namespace steadyfront
{
namespace
{
std::string last_gmsh_error()
{
  std::string message;
  gmsh::logger::getLastError(message);
  return message;
}
} // namespace

ChildOutcome in_gmsh_process(const fs::path &folder, const std::function<std::string(bool)> &work)
{
  return in_child_process([&] {
    gmsh::initialize(0, nullptr, false);
    std::setlocale(LC_ALL, "C");
    gmsh::option::setNumber("General.Terminal", 0);
    gmsh::option::setNumber("General.NumThreads", 1); // Every rank must get the same mesh.
    try {
      return work(confine_to(folder));
    } catch (const int) { // Early releases throw a number.
      throw std::runtime_error(last_gmsh_error());
    }
  });
}

void generate_mesh(const int dim)
{
  // Up to release 4.10, Gmsh would throw from inside an OpenMP loop.
  double on_error = 0;
  gmsh::option::getNumber("General.AbortOnError", on_error);
  gmsh::option::setNumber("General.AbortOnError", 1);
  gmsh::model::mesh::generate(dim);
  gmsh::option::setNumber("General.AbortOnError", on_error);
  if (const std::string error = last_gmsh_error(); !error.empty())
    throw std::runtime_error(error);
}
} // namespace steadyfront
