// Compiled for AVX-512 on x86-64.

#include "discretization/kernels/batch_loops.h"

namespace steadyfront
{
using Vector8 = double __attribute__((vector_size(64)));
using Floats8 = float __attribute__((vector_size(32)));

const Kernels kernels_of_width_8 = BatchLoops<Vector8, Floats8>::table;
} // namespace steadyfront
