#pragma once

#include "input/parameters.h"
#include "model/equations.h"
#include "model/formula_parser.h"

namespace steadyfront
{
/// Model/Constants, and the numbers that other parameters compute from them.
class Constants
{
public:
  explicit Constants(const Parameters &parameters);

  /// Throws InputError, starting with `subject`, if there is no such constant.
  double value(const std::string &name, const std::string &subject) const;

  /// A list of formulas that use constants only.
  std::vector<double> numbers(const std::string &path) const;
  double number(const std::string &path) const;
  double positive_number(const std::string &path) const;
  unsigned whole_number(const std::string &path, unsigned least, unsigned most) const;

  std::map<std::string, double> values;
  Scope scope;

private:
  const Parameters &parameters;
};

/// Gives one constant of Model/Constants another formula, from "name = formula".
void override_constant(Parameters &parameters, const std::string &assignment);

/// The constants, position, the interface's shape, the fields, Model/Tables and Model/Definitions.
Scope full_scope(const Parameters &parameters, unsigned dim, const Equations &equations);

/// Whether a formula's text holds one of these names.
bool mentions(const std::string &text, const std::set<std::string> &names);

/// A name, with the constants and definitions that use it, directly or not.
std::set<std::string> names_that_follow(const std::string &name, const Parameters &parameters);

/// Splits "label: rest". `form` shows what the item should look like.
std::pair<std::string, std::string> labelled(const Item &item, const std::string &form);

bool has_label(const Item &item);

/// Throws InputError unless the name is an identifier that means nothing yet.
void check_new_name(const std::string &name, const Scope &scope, const std::string &subject);
} // namespace steadyfront
