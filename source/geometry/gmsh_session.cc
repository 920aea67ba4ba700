#include "geometry/gmsh_session.h"

#include <gmsh.h>

#include <clocale>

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
