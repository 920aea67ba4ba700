#include <steadyfront/plugins.h>

static steadyfront::Report nothing(const steadyfront::Result &)
{
  return {};
}
STEADYFRONT_REGISTER(Postprocessor, "history plot", nothing);
