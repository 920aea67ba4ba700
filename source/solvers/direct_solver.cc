#include "solvers/direct_solver.h"

#include "base/parallel.h"
#include "solvers/trilinos_matrix.h"

#include <Amesos.h>
#include <Amesos_ConfigDefs.h>
#include <Epetra_LinearProblem.h>
#include <Epetra_Vector.h>
#if defined(HAVE_AMESOS_MUMPS) && __has_include(<dmumps_c.h>)
#include <Amesos_Mumps.h>
#endif
#include <steadyfront/error.h>

#include <iostream>

namespace steadyfront
{
namespace
{
/// Amesos prints its error codes whatever its output level, and we report them in words.
class QuietAmesos
{
public:
  QuietAmesos() { Epetra_Object::SetTracebackMode(0); }
  QuietAmesos(const QuietAmesos &) = delete;
  QuietAmesos &operator=(const QuietAmesos &) = delete;
  ~QuietAmesos()
  {
    Epetra_Object::SetTracebackMode(traceback);
    std::cerr.rdbuf(errors);
  }

private:
  int traceback = Epetra_Object::GetTracebackMode();
  std::streambuf *errors = std::cerr.rdbuf(nullptr);
};

class Factorization : public Preconditioner, TrilinosMatrix
{
public:
  explicit Factorization(const SparseRows &system)
      : TrilinosMatrix(system), row_scales(map), column_scales(map), left(map), right(map),
        problem(matrix.get(), &left, &right)
  {
    matrix->InvRowSums(row_scales);
    matrix->LeftScale(row_scales);
    matrix->InvColSums(column_scales);
    matrix->RightScale(column_scales);
  }

  Factorization(const Factorization &) = delete;
  Factorization &operator=(const Factorization &) = delete;
  ~Factorization() override
  {
    const auto turn = trilinos_turn(comm.Comm());
    solver.reset();
  }

  bool factorize()
  {
    // KLU has the least overhead, but no dense kernels for the large fronts of a big problem.
    const double entries = matrix->NumGlobalNonzeros(), per_row = entries / matrix->NumGlobalRows();
    const bool is_large = entries * per_row > 4e6 && Amesos().Query("Amesos_Mumps");
    name = is_large ? "MUMPS" : "KLU";
    solver.reset(Amesos().Create(is_large ? "Amesos_Mumps" : "Amesos_Klu", problem));
    Teuchos::ParameterList options;
    for (const char *stream : {"ICNTL(1)", "ICNTL(2)", "ICNTL(3)"})
      options.sublist("mumps").set(stream, -1);

    options.sublist("mumps").set("ICNTL(7)", 2); // Minimum fill: the others take long to order.
    // The matrix is scaled already, and its own scaling would take as long as its arithmetic.
    options.sublist("mumps").set("ICNTL(8)", 0);
    options.set("OutputLevel", 0);

    const QuietAmesos quiet;
    const auto succeeded = [&](const int code) {
      return reduced(code != 0 ? 1 : 0, MPI_MAX, comm.Comm()) == 0;
    };
    // MUMPS learns only as it factorises how much fill pivoting adds, and then asks for more room.
    constexpr int first_percent_of_room = 60, most_percent_of_room = 4000;
    bool is_regular = false, lacks_room = true;
    for (int room = first_percent_of_room; lacks_room && room < most_percent_of_room; room *= 2) {
      options.sublist("mumps").set("ICNTL(14)", room);
      solver->SetParameters(options);
      is_regular = succeeded(solver->SymbolicFactorization()) &&
                   succeeded(solver->NumericFactorization()) && reproduces_a_vector();
      lacks_room = !is_regular && !succeeded(has_mumps_error({-8, -9}) ? 1 : 0);
    }
    // These are its codes for a failed allocation.
    if (!is_regular && (lacks_room || !succeeded(has_mumps_error({-5, -7, -13, -19}) ? 1 : 0)))
      throw Error(
          "out of memory in the direct solver. Lower Geometry/Cells, Discretization/Refinements or "
          "Discretization/Degree, or set Discretization/Linear solver = auto.");
    return is_regular;
  }

  void apply(const Values &residual, Values &correction) const override
  {
    const auto turn = trilinos_turn(comm.Comm());
    for (int i = 0; i < map.NumMyElements(); ++i)
      right[i] = row_scales[i] * residual[i];
    solver->Solve();
    for (int i = 0; i < map.NumMyElements(); ++i)
      correction[i] = column_scales[i] * left[i];
  }

  std::string coarsest_solver() const override { return name; }

private:
  bool has_mumps_error([[maybe_unused]] const std::initializer_list<int> &codes) const
  {
#ifdef AMESOS_MUMPS_H
    if (auto *mumps = dynamic_cast<Amesos_Mumps *>(solver.get()))
      return std::count(codes.begin(), codes.end(), mumps->GetINFOG()[0]) > 0;
#endif
    return false;
  }

  /// Rounding turns a zero pivot into a tiny one, which only a test solve shows.
  bool reproduces_a_vector()
  {
    Epetra_Vector expected(map);
    fill_with_probe(expected);
    matrix->Multiply(false, expected, right);
    solver->Solve();
    left.Update(-1, expected, 1);
    double error = 0;
    left.Norm2(&error);
    return error < 1e-4 * std::sqrt(map.NumGlobalElements());
  }

  Epetra_Vector row_scales, column_scales;
  mutable Epetra_Vector left, right;
  Epetra_LinearProblem problem;
  std::unique_ptr<Amesos_BaseSolver> solver;
  std::string name;
};
} // namespace

std::unique_ptr<Preconditioner> factorize(const SparseRows &system)
{
  const auto turn = trilinos_turn(system.distribution().comm);
  auto factorization = std::make_unique<Factorization>(system);
  return factorization->factorize() ? std::move(factorization) : nullptr;
}
} // namespace steadyfront
