#include "library/plugin_parameters.h"

#include "base/registry.h"
#include "base/text.h"
#include "input/names.h"

#include <steadyfront/error.h>

#include <deal.II/base/parameter_handler.h>

#include <sstream>

namespace steadyfront
{
namespace
{
struct HandlerEntry
{
  std::vector<std::string> subsections;
  std::string key, meaning;

  std::string path() const { return joined(subsections, "/") + "/" + key; }
};

/// A ParameterHandler lists its entries only in print. Of its formats, this one has kept its form.
std::vector<HandlerEntry> entries_of(const dealii::ParameterHandler &handler)
{
  std::stringstream text;
  handler.print_parameters(text, dealii::ParameterHandler::PRM |
                                     dealii::ParameterHandler::KeepDeclarationOrder);
  std::vector<HandlerEntry> entries;
  HandlerEntry next;
  for (std::string line; std::getline(text, line);) {
    line = trimmed(line);
    const std::string word = line.substr(0, line.find(' ')),
                      rest = trimmed(line.substr(word.size()));
    if (word == "set") {
      next.key = trimmed(rest.substr(0, rest.find('=')));
      entries.push_back(next);
    } else if (word == "subsection") {
      next.subsections.push_back(rest);
    } else if (word == "end") {
      next.subsections.pop_back();
    }
    next.meaning = word == "#" ? trimmed(next.meaning + " " + rest) : "";
  }
  return entries;
}

std::string cause_in(const std::exception &error)
{
  const auto *own = dynamic_cast<const dealii::ExceptionBase *>(&error);
  std::ostringstream cause;
  if (own != nullptr)
    own->print_info(cause);
  return on_one_line(own != nullptr ? cause.str() : error.what());
}

/// The reason why the handler refuses this text, or empty.
std::string refusal_of(const std::string &text, const HandlerEntry &entry,
                       dealii::ParameterHandler &handler)
{
  std::string refusal;
  for (const std::string &subsection : entry.subsections)
    handler.enter_subsection(subsection);
  try {
    handler.set(entry.key, text);
  } catch (const std::exception &error) {
    refusal = cause_in(error);
  }
  for (std::size_t k = 0; k < entry.subsections.size(); ++k)
    handler.leave_subsection();
  return refusal;
}

/// Empty unless the parameter is a list of formulas in constants.
std::string as_numbers(const std::string &path, const Parameters &parameters)
{
  std::vector<std::string> numbers;
  try {
    for (const double value : Constants(parameters).numbers(path))
      numbers.push_back(exact_number(value));
  } catch (const InputError &) {
    return "";
  }
  return joined(numbers);
}
} // namespace

void declare_plugin_parameters(const std::string &subject)
{
  static std::set<std::string> declared;
  for (const auto &[name, declare] : registry<ParametersPlugin>()) {
    if (declared.count(name) > 0)
      continue;
    dealii::ParameterHandler handler;
    try {
      declare(handler);
    } catch (const std::exception &error) {
      throw InputError(subject + " cannot declare its parameters: " + cause_in(error));
    }
    std::vector<Declaration> more;
    for (const HandlerEntry &entry : entries_of(handler)) {
      if (entry.subsections.empty() || is_declared_subsection(entry.subsections[0]))
        throw InputError(subject + " declares " + in_quotes(entry.key) +
                         " outside a subsection of its own. Enter one with a new name first.");
      more.push_back(
          {entry.path(), handler.get(entry.subsections, entry.key), entry.meaning, false, true});
    }
    add_declarations(more);
    declared.insert(name);
  }
}

std::shared_ptr<dealii::ParameterHandler>
parameters_of_plugin(const std::string &name, const Parameters &parameters,
                     const std::function<std::string(const std::string &)> &text_of)
{
  const auto plugin = registry<ParametersPlugin>().find(folded(name));
  if (plugin == registry<ParametersPlugin>().end())
    throw InputError("a plugin asks for the parameters " + in_quotes(name) +
                     ", which none has registered. Register them with STEADYFRONT_REGISTER.");
  auto handler = std::make_shared<dealii::ParameterHandler>();
  plugin->second(*handler);
  for (const HandlerEntry &entry : entries_of(*handler)) {
    const std::string path = entry.path(), refusal = refusal_of(text_of(path), entry, *handler);
    if (refusal.empty())
      continue;
    if (const std::string numbers = as_numbers(path, parameters);
        numbers.empty() || !refusal_of(numbers, entry, *handler).empty())
      throw InputError(parameters.subject(path) + " is refused by its plugin. " + refusal);
  }
  return handler;
}
} // namespace steadyfront
