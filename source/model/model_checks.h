#pragma once

#include "model/equations.h"

// What the functions of Model check their arguments with. All throw InputError.
namespace steadyfront
{
inline std::string subject(const std::string &origin, const std::string &item)
{
  return origin.empty() ? item : origin + ": " + item;
}

/// What a formula reads must be this model's. Only a constraint or a quantity may read functionals.
Term checked(const Equations &equations, Term term, bool is_number = false);

/// Coefficients live in the bulk of one side, where there is no normal and no other side.
void check_bulk_term(const Equations &equations, const Term &term, Side side);

/// An interface field has a derivative and a flux along the interface only.
Term checked_on_interface(const Equations &equations, const Term &term);
} // namespace steadyfront
