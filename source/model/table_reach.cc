#include "model/table_reach.h"

#include "model/functions.h"

#include <unordered_map>

namespace steadyfront
{
namespace
{
void extend(TableReaches &reaches, const TableReaches::key_type &table, const Formula &reach)
{
  if (const auto [entry, is_new] = reaches.try_emplace(table, reach); !is_new)
    entry->second = named_call("max", {entry->second, reach});
}

const TableReaches &
reaches_of(const Formula &formula,
           std::unordered_map<const internal::FormulaNode *, TableReaches> &known)
{
  const internal::FormulaNode &node = internal::FormulaNode::of(formula);
  if (const auto found = known.find(&node); found != known.end())
    return found->second;
  TableReaches reaches;
  for (std::size_t k = 0; k < node.arguments.size(); ++k)
    for (const auto &[table, reach] : reaches_of(node.arguments[k], known)) {
      if (node.operation == Operation::choose && k > 0)
        extend(reaches, table,
               selected(node.arguments[0], k == 1 ? reach : -1., k == 2 ? reach : -1.));
      else
        extend(reaches, table, reach);
    }
  for (std::size_t k = 0; node.primitive && k < node.primitive->ranges.size(); ++k) {
    const auto [low, high] = node.primitive->ranges[k];
    const Formula share = (node.arguments[k] - low) / (high - low);
    extend(reaches, {node.primitive->name, node.primitive->origin},
           named_call("max", {-share, share - 1.}));
  }
  return known[&node] = reaches;
}
} // namespace

TableReaches table_reaches(const std::vector<Formula> &formulas)
{
  std::unordered_map<const internal::FormulaNode *, TableReaches> known;
  TableReaches all;
  for (const Formula &formula : formulas)
    for (const auto &[table, reach] : reaches_of(formula, known))
      extend(all, table, reach);
  return all;
}
} // namespace steadyfront
