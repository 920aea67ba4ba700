#include "model/model_checks.h"

#include "base/text.h"

#include <steadyfront/error.h>

namespace steadyfront
{
Term checked(const Equations &equations, Term term, const bool is_number)
{
  if (depends_on(term.formula, slot::speed))
    throw InputError(term.subject +
                     " uses the speed, which only an interface condition may. Remove it.");
  const internal::FormulaNode &node = internal::FormulaNode::of(term.formula);
  if (node.n_unknowns > equations.unknowns.size() ||
      node.n_functionals > equations.functionals.size())
    throw InputError(term.subject + " uses an unknown constant or an integral of another model. "
                                    "Use what this model has returned.");
  if (node.n_functionals > 0 && !is_number)
    throw InputError(term.subject +
                     " uses volume(), integral() or at(), which only a constraint "
                     "or a quantity may. Use an unknown constant, and constrain it to that.");
  return term;
}

void check_bulk_term(const Equations &equations, const Term &term, const Side side)
{
  checked(equations, term);
  for (unsigned f = 0; f < equations.n_fields(); ++f)
    if (equations.fields[f].side != side && depends_on_field(term.formula, f))
      throw InputError(term.subject + " uses " + in_quotes(equations.fields[f].name) +
                       ", which lives on the other side. Use fields of its own side only.");
  if (equations.uses_boundary_quantities(term.formula))
    throw InputError(term.subject +
                     " uses a normal or a normal derivative, a flux, a traction, the tension, the "
                     "curvature or a field of the interface, which exist on boundaries only. Use "
                     "position and the fields.");
}

Term checked_on_interface(const Equations &equations, const Term &term)
{
  for (const unsigned f : equations.fields_on_interface())
    if (depends_on(term.formula, slot::normal_derivative(f)) ||
        depends_on(term.formula, slot::flux(f)))
      throw InputError(term.subject + " uses the normal derivative or the flux() of " +
                       in_quotes(equations.field(f).name) +
                       ", which lives on the interface and has neither across it. Use its value "
                       "and its gradient.");
  return checked(equations, term);
}
} // namespace steadyfront
