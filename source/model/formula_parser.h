#pragma once

#include "model/functions.h"

#include <map>
#include <set>
#include <string>

namespace steadyfront
{
/// The names that a formula may use.
struct Scope
{
  std::map<std::string, Formula> values;
  /// The user's own, besides named_functions().
  std::map<std::string, NamedFunction> functions;
  /// Built-in names that give way to the user's.
  std::set<std::string> yielding = {};
};

/// `pi` alone.
Scope basic_scope();

/// Adds x, y, z, r and theta. Names that the scope already has keep their meaning.
void add_position(Scope &scope, unsigned dim);

/// Adds n_x, n_y and n_z.
void add_normal(Scope &scope, unsigned dim);

bool is_valid_name(const std::string &name);

/// Reads a formula in muParser's syntax. Errors start with `subject`, such as
/// `case.prm:3: condition "heat"`, and call the scope's names `known`.
Formula parse_formula(const std::string &text, const Scope &scope, const std::string &subject,
                      const std::string &known = "a field or a constant");

/// Reads `left = right`, and returns left minus right.
Formula parse_equation(const std::string &text, const Scope &scope, const std::string &subject);
} // namespace steadyfront
