#include "model/formula_program.h"

#include "base/contracts.h"

#include <algorithm>
#include <cstring>
#include <map>
#include <unordered_map>

namespace steadyfront
{
using internal::FormulaNode;

FormulaProgram::FormulaProgram(const std::vector<Formula> &formulas) : roots(formulas)
{
  // The constant goes by its bits, since NaN has no order.
  using Content =
      std::tuple<Operation, std::uint64_t, unsigned, const Primitive *, std::vector<unsigned>>;
  std::map<Content, unsigned> register_of_content;
  std::unordered_map<const FormulaNode *, unsigned> register_of_node;
  const std::function<unsigned(const Formula &)> emit = [&](const Formula &formula) {
    const FormulaNode &node = FormulaNode::of(formula);
    if (const auto known = register_of_node.find(&node); known != register_of_node.end())
      return known->second;
    std::vector<unsigned> sources(node.arguments.size());
    std::transform(node.arguments.begin(), node.arguments.end(), sources.begin(), std::ref(emit));
    arguments.resize(std::max(arguments.size(), sources.size()));

    std::uint64_t bits = 0;
    std::memcpy(&bits, &node.constant, sizeof(bits));
    const auto [entry, is_new] = register_of_content.try_emplace(
        {node.operation, bits, node.variable, node.primitive.get(), sources},
        static_cast<unsigned>(registers.size()));
    if (is_new)
      registers.push_back(node.constant);
    if (is_new && node.operation != Operation::constant)
      instructions.push_back({&node, node.operation, entry->second,
                              sources.empty() ? node.variable : sources[0],
                              sources.size() > 1 ? sources[1] : 0, sources});
    return register_of_node[&node] = entry->second;
  };
  for (const Formula &formula : formulas) {
    outputs.push_back(emit(formula));
    lengths.push_back(instructions.size());
  }
}

inline void FormulaProgram::execute(const Instruction &instruction,
                                    const Variables &variables) const
{
  const auto &[node, operation, target, first, second, sources] = instruction;
  switch (operation) {
  case Operation::variable:
    registers[target] = variables[first];
    break;
  case Operation::unknown:
    AssertIndexRange(first, variables.unknowns.size());
    registers[target] = variables.unknowns[first];
    break;
  case Operation::functional:
    AssertIndexRange(first, variables.functionals.size());
    registers[target] = variables.functionals[first];
    break;
  case Operation::add:
    registers[target] = registers[first] + registers[second];
    break;
  case Operation::subtract:
    registers[target] = registers[first] - registers[second];
    break;
  case Operation::multiply:
    registers[target] = registers[first] * registers[second];
    break;
  case Operation::divide:
    registers[target] = registers[first] / registers[second];
    break;
  case Operation::choose:
    registers[target] = registers[registers[first] != 0 ? second : sources[2]];
    break;
  default:
    for (std::size_t k = 0; k < sources.size(); ++k)
      arguments[k] = registers[sources[k]];
    registers[target] = node->primitive->evaluate(arguments.data());
  }
}

void FormulaProgram::run(const Variables &variables, const std::size_t n_results) const
{
  AssertIndexRange(n_results, outputs.size() + 1);
  const unsigned length = n_results > 0 ? lengths[n_results - 1] : 0;
  for (unsigned k = 0; k < length; ++k)
    execute(instructions[k], variables);
}

double FormulaProgram::operator()(const Variables &variables) const
{
  run(variables, 1);
  return result(0);
}
} // namespace steadyfront
