// Compiled for AVX2 and FMA on x86-64.

#include "discretization/kernels/batch_loops.h"

namespace steadyfront
{
using Vector4 = double __attribute__((vector_size(32)));
using Floats4 = float __attribute__((vector_size(16)));

const Kernels kernels_of_width_4 = BatchLoops<Vector4, Floats4>::table;
} // namespace steadyfront
