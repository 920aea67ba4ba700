// Every x86-64 and most other processors have these vectors.

#include "discretization/kernels/batch_loops.h"

namespace steadyfront
{
using Vector2 = double __attribute__((vector_size(16)));
using Floats2 = float __attribute__((vector_size(8)));

const Kernels kernels_of_width_2 = BatchLoops<Vector2, Floats2>::table;
} // namespace steadyfront
