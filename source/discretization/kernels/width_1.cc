// One cell at a time, for the loops that evaluate formulas.

#include "discretization/kernels/batch_loops.h"

namespace steadyfront
{

const Kernels kernels_of_width_1 = BatchLoops<double, float>::table;
} // namespace steadyfront
