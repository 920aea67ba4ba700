#pragma once

#include "model/formula_tree.h"

namespace steadyfront
{
/// Several formulas as one flat list of operations, with equal parts computed once.
class FormulaProgram
{
public:
  FormulaProgram() = default;
  explicit FormulaProgram(const std::vector<Formula> &formulas);

  /// Computes the first `n_results` formulas, and nothing that only later ones need.
  void run(const Variables &variables, std::size_t n_results) const;
  double result(const std::size_t k) const { return registers[outputs[k]]; }

  /// The first formula's value.
  double operator()(const Variables &variables) const;

  /// Whether two of the formulas are written alike.
  bool are_alike(const std::size_t a, const std::size_t b) const
  {
    return outputs[a] == outputs[b];
  }

private:
  struct Instruction
  {
    const internal::FormulaNode *node;
    /// Copies of the node's operation and its first two operands, which spare two look-ups.
    Operation operation;
    unsigned target, first, second;
    std::vector<unsigned> sources;
  };

  void execute(const Instruction &instruction, const Variables &variables) const;

  /// They keep the nodes alive.
  std::vector<Formula> roots;
  std::vector<Instruction> instructions;
  /// For each formula: its register, and how many instructions it takes to get there.
  std::vector<unsigned> outputs, lengths;
  mutable std::vector<double> registers, arguments;
};
} // namespace steadyfront
