#include "geometry/gmsh_session.h"

#include <gmsh.h>

#include <clocale>
#include <stdexcept>

namespace steadyfront
{
GmshSession::GmshSession()
{
  const std::string locale = std::setlocale(LC_ALL, nullptr);
  gmsh::initialize(0, nullptr, false);
  std::setlocale(LC_ALL, locale.c_str());
  gmsh::option::setNumber("General.Terminal", 0);
  gmsh::option::setNumber("General.NumThreads", 1); // Every rank must get the same mesh.
}

GmshSession::~GmshSession()
{
  try {
    gmsh::clear();
  } catch (...) {
    // After an error it may refuse, and finalize() frees the models too.
  }
  gmsh::finalize();
}

void GmshSession::generate(const int dim)
{
  // Up to release 4.10, Gmsh would throw from inside an OpenMP loop, which ends the process.
  double on_error = 0;
  gmsh::option::getNumber("General.AbortOnError", on_error);
  gmsh::option::setNumber("General.AbortOnError", 1);
  gmsh::model::mesh::generate(dim);
  std::string error;
  gmsh::logger::getLastError(error);
  gmsh::option::setNumber("General.AbortOnError", on_error);
  if (!error.empty())
    throw std::runtime_error(error);
}

std::string GmshSession::reason()
{
  try {
    throw;
  } catch (const std::string &message) {
    return message;
  } catch (const std::exception &error) {
    return error.what();
  } catch (...) {
    std::string message;
    gmsh::logger::getLastError(message);
    return message;
  }
}
} // namespace steadyfront
