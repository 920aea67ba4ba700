#include "model/formula_parser.h"

#include "base/text.h"
#include "model/functions.h"

#include <steadyfront/error.h>

#include <muParser.h>

#include <algorithm>
#include <cctype>
#include <cmath>

namespace steadyfront
{
namespace
{
constexpr unsigned max_depth = 2000;

using FunctionEntry = std::pair<const std::string, NamedFunction>;

/// muParser only checks the syntax and orders the operations; it never calls a function for real.
double placeholder(void *, const double *, int)
{
  return 0;
}

double negated(const double x)
{
  return -x;
}

double unchanged(const double x)
{
  return x;
}

bool is_name_character(const char c)
{
  return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_';
}

/// Accepts `sin (x)`, and the single `&` and `|` of deal.II's parser.
std::string in_muparser_spelling(const std::string &text)
{
  std::string result;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (c == '(')
      result = trimmed(result);
    result += c;
    if (c == '&' || c == '|') {
      result += c;
      i += i + 1 < text.size() && text[i + 1] == c ? 1 : 0;
    }
  }
  return result;
}

class Translator
{
public:
  Translator(const std::string &text, const Scope &scope, std::string subject, std::string known)
      : text(trimmed(text)), scope(scope), subject(std::move(subject)), known(std::move(known))
  {
  }

  Formula run()
  {
    if (text.empty())
      throw InputError(subject + " has an empty formula. Write a number or a formula there.");
    const std::string source = in_muparser_spelling(text);
    if (source.size() >= static_cast<std::size_t>(mu::MaxLenExpression))
      fail("is too long: the limit is 20,000 characters. Move parts of it to Model/Definitions.");
    declare_names(source);
    try {
      parser.SetExpr(source);
      parser.Eval();
    } catch (const mu::ParserError &error) {
      fail("does not parse: " + error.GetMsg().substr(0, error.GetMsg().find(" at position")) +
           ". Write products with * and powers with ^, and close every bracket.");
    }
    if (parser.GetNumResults() != 1)
      fail("has a comma outside a function. A decimal comma is not read: write 0.5, not 0,5, and "
           "separate formulas with \";\".");
    // A call of if() comes after its arguments, so its branches count as open from the start.
    const mu::SToken *const first = parser.GetByteCode().GetBase();
    for (const mu::SToken *token = first; token->Cmd != mu::cmEND; ++token)
      open_branches += token->Cmd == mu::cmFUNC && closes_branch(*token) ? 1 : 0;
    for (const mu::SToken *token = first; token->Cmd != mu::cmEND; ++token)
      push(*token);
    return stack.back();
  }

private:
  [[noreturn]] void fail(const std::string &cause) const
  {
    throw InputError(subject + ": the formula " + in_quotes(text) + " " + cause);
  }

  void declare_names(const std::string &source)
  {
    parser.EnableOptimizer(false);
    parser.ClearFun();
    parser.ClearConst();
    parser.ClearInfixOprt();
    parser.DefineInfixOprt("-", negated);
    parser.DefineInfixOprt("+", unchanged);
    for (auto first = source.begin(); first != source.end();) {
      const auto last = std::find_if_not(first, source.end(), is_name_character);
      const std::string word(first, last);
      const bool is_exponent = first != source.begin() && *(first - 1) == '.';
      if (is_valid_name(word) && !is_exponent)
        declare(word, last != source.end() && *last == '(');
      first = last == first ? first + 1 : last;
    }
  }

  void declare(const std::string &name, const bool is_called)
  {
    const auto &functions = scope.functions.count(name) > 0 ? scope.functions : named_functions();
    const auto function = functions.find(name);
    if (is_called && function != functions.end()) {
      parser.DefineFunUserData(name, placeholder, const_cast<FunctionEntry *>(&*function));
    } else if (scope.values.count(name) > 0) {
      double *address = &storage[name];
      meaning[address] = scope.values.at(name);
      parser.DefineVar(name, address);
    } else if (function != functions.end()) {
      fail("uses the function " + name + " without an argument. Write " + name + "(...).");
    } else {
      std::vector<std::string> names;
      for (const auto &entry : scope.values)
        names.push_back(entry.first);
      for (const auto &entry : scope.functions)
        names.push_back(entry.first);
      for (const auto &entry : named_functions())
        if (is_called)
          names.push_back(entry.first);
      const std::string hint = did_you_mean(name, names);
      throw InputError(
          subject + " uses " + in_quotes(name) + ", which is not " +
          (is_called ? "a known function" : known) + "." +
          (hint.empty() ? " Correct the name, or define it in Model/Constants." : hint));
    }
  }

  std::vector<Formula> popped(const std::size_t n)
  {
    if (stack.size() < n)
      fail("does not parse: an operator lacks an argument. Complete it.");
    std::vector<Formula> arguments(stack.end() - static_cast<long>(n), stack.end());
    stack.resize(stack.size() - n);
    return arguments;
  }

  Formula function_call(const mu::SToken &token)
  {
    const auto arguments = popped(std::abs(token.Fun.argc));
    const auto *entry = static_cast<const FunctionEntry *>(token.Fun.cb._pUserData);
    if (entry == nullptr)
      return token.Fun.cb.call_fun<1>(1.) * arguments[0];
    const unsigned expected = entry->second.n_arguments;
    if (expected != 0 && expected != arguments.size())
      fail("gives " + entry->first + " " + std::to_string(arguments.size()) +
           " arguments, but it takes " + std::to_string(expected) +
           ". A decimal comma is not read: write 0.5, not 0,5.");
    if (scope.yielding.count(entry->first) == 0)
      return entry->second.build(arguments);
    try {
      return entry->second.build(arguments);
    } catch (const InputError &error) { // A built-in function does not know where it is used.
      throw InputError(subject, error.what());
    }
  }

  Formula binary_operation(const mu::ECmdCode code)
  {
    static const std::map<mu::ECmdCode, std::string> named = {
        {mu::cmLE, "<="}, {mu::cmGE, ">="},   {mu::cmNEQ, "!="},  {mu::cmEQ, "=="}, {mu::cmLT, "<"},
        {mu::cmGT, ">"},  {mu::cmPOW, "pow"}, {mu::cmLAND, "&&"}, {mu::cmLOR, "||"}};
    const auto a = popped(2);
    if (code == mu::cmADD || code == mu::cmSUB)
      return code == mu::cmADD ? a[0] + a[1] : a[0] - a[1];
    if (code == mu::cmDIV && is_zero(a[1])) {
      if (open_branches == 0)
        fail("is not finite: it divides by zero. Check it and its constants.");
      return std::numeric_limits<double>::quiet_NaN();
    }
    if (code == mu::cmMUL || code == mu::cmDIV)
      return code == mu::cmMUL ? a[0] * a[1] : a[0] / a[1];
    if (named.count(code) == 0)
      fail("has an \"=\" too many. Compare with ==, and separate equations with \";\".");
    return named_call(named.at(code), a);
  }

  static bool closes_branch(const mu::SToken &token)
  {
    const auto *entry = token.Cmd == mu::cmFUNC
                            ? static_cast<const FunctionEntry *>(token.Fun.cb._pUserData)
                            : nullptr;
    return token.Cmd == mu::cmENDIF || (entry != nullptr && entry->first == "if");
  }

  void push(const mu::SToken &token)
  {
    open_branches += token.Cmd == mu::cmIF ? 1 : 0;
    open_branches -= closes_branch(token) ? 1 : 0;
    if (token.Cmd == mu::cmIF || token.Cmd == mu::cmELSE)
      return;
    const Formula result = token.Cmd == mu::cmVAL     ? Formula(token.Val.data2)
                           : token.Cmd == mu::cmVAR   ? meaning.at(token.Val.ptr)
                           : token.Cmd == mu::cmFUNC  ? function_call(token)
                           : token.Cmd == mu::cmENDIF ? named_call("if", popped(3))
                                                      : binary_operation(token.Cmd);
    if (!std::isfinite(constant_value(result).value_or(0)) && open_branches == 0)
      fail("is not finite. Check it and its constants.");
    if (internal::FormulaNode::of(result).depth > max_depth)
      fail("nests more than " + std::to_string(max_depth) + " operations. Simplify it.");
    stack.push_back(result);
  }

  const std::string text;
  const Scope &scope;
  const std::string subject, known;
  mu::Parser parser;
  std::map<std::string, double> storage;
  std::map<const double *, Formula> meaning;
  std::vector<Formula> stack;
  /// A branch that is not taken may divide by zero.
  int open_branches = 0;
};
} // namespace

Scope basic_scope()
{
  return {{{"pi", M_PI}, {"_pi", M_PI}, {"_e", M_E}}, {}};
}

void add_position(Scope &scope, const unsigned dim)
{
  Formula square;
  for (unsigned d = 0; d < dim; ++d) {
    scope.values.emplace(std::string(1, "xyz"[d]), Formula::coordinate(d));
    square = square + Formula::coordinate(d) * Formula::coordinate(d);
  }
  scope.values.emplace("r", named_call("sqrt", {square}));
  scope.values.emplace("theta",
                       named_call("atan2", {Formula::coordinate(1), Formula::coordinate(0)}));
}

void add_normal(Scope &scope, const unsigned dim)
{
  for (unsigned d = 0; d < dim; ++d)
    scope.values.emplace(std::string("n_") + "xyz"[d], Formula::normal(d));
}

bool is_valid_name(const std::string &name)
{
  return !name.empty() && std::isdigit(static_cast<unsigned char>(name[0])) == 0 &&
         std::all_of(name.begin(), name.end(), is_name_character);
}

Formula parse_formula(const std::string &text, const Scope &scope, const std::string &subject,
                      const std::string &known)
{
  try {
    return Translator(text, scope, subject, known).run();
  } catch (const mu::ParserError &error) {
    throw InputError(subject + ": the formula " + in_quotes(trimmed(text)) +
                     " cannot be read: " + error.GetMsg());
  }
}

Formula parse_equation(const std::string &text, const Scope &scope, const std::string &subject)
{
  for (std::size_t i = 0; i < text.size(); ++i) {
    const bool is_comparison =
        (i > 0 && std::string("<>!=").find(text[i - 1]) != std::string::npos) ||
        (i + 1 < text.size() && text[i + 1] == '=');
    if (text[i] == '=' && !is_comparison) {
      const Formula left = parse_formula(text.substr(0, i), scope, subject);
      return left - parse_formula(text.substr(i + 1), scope, subject);
    }
  }
  throw InputError(subject + " is not an equation: " + in_quotes(trimmed(text)) +
                   ". Write it as left = right.");
}
} // namespace steadyfront
