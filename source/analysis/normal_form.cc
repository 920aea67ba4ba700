#include "analysis/echelon.h"

namespace steadyfront::analysis
{
namespace
{
/// The paper's forms, row by row: 0 and 1 are prescribed, * is free.
const std::array<std::array<const char *, 5>, 4> patterns = {{
    {"10000***", "01000***", "00100***", "00010***", "000010**"},
    {"100*00**", "010*00**", "001*00**", "0000****", "0000****"},
    {"****000*", "****000*", "0000100*", "0000010*", "0000001*"},
    {"10**0000", "00001000", "00000100", "00000010", "00000001"},
}};

bool matches(const Matrix &g, const std::array<const char *, 5> &pattern)
{
  for (Index i = 0; i < 5; ++i)
    for (Index j = 0; j < 8; ++j)
      if (pattern[i][j] != '*' && g(i, j) != (pattern[i][j] == '1' ? 1. : 0.))
        return false;
  return true;
}

NormalForm transformed(const Conditions &conditions, const bool sides_swapped, const Matrix &fields)
{
  Matrix g(5, 13);
  g << (sides_swapped ? -1. : 1.) * clean_product(conditions.neumann, fields),
      clean_product(conditions.dirichlet, fields), Matrix::Identity(5, 5);
  const Matrix form = echelon(g, first_columns(8)).matrix;
  return {form.leftCols(8), sides_swapped, fields, form.rightCols(5)};
}

/// Changes of one side's two fields, simplest first. A form that any change reaches asks only that
/// a few minors are not zero, and one of these then does too.
std::vector<Eigen::Matrix2d> changes_of_basis()
{
  std::vector<Eigen::Matrix2d> changes(5);
  changes[0] << 1, 0, 0, 1;
  changes[1] << 0, 1, 1, 0;
  changes[2] << 1, 0, 1, 1;
  changes[3] << 1, 1, -1, 1;
  changes[4] << 3, -1, 7, 2;
  return changes;
}

/// Classes A and D also want a zero where u- stands, which a last change of u- and p- makes.
Matrix with_minus_entry_cleared(const NormalForm &form, const char letter)
{
  Matrix fields = form.field_operations;
  const Index row = letter == 'A' ? 4 : 0, column = letter == 'A' ? 5 : 1;
  const double u = form.matrix(row, column), p = form.matrix(row, column + 2);
  if ((letter == 'A' || letter == 'D') && p != 0)
    fields.col(1) -= u / p * fields.col(3);
  return fields;
}
} // namespace

std::optional<NormalForm> normal_form(const Conditions &conditions)
{
  const std::string letter = classify(conditions).letter;
  if (letter.empty())
    return std::nullopt;
  for (const bool swapped : {false, true}) {
    std::vector<Index> upper, lower;
    for (Index f = 0; f < 4; ++f)
      ((conditions.sides[f] == Side::plus) != swapped ? upper : lower).push_back(f);
    for (const Eigen::Matrix2d &above : changes_of_basis())
      for (const Eigen::Matrix2d &below : changes_of_basis()) {
        Matrix fields = Matrix::Zero(4, 4);
        fields(upper, {0, 2}) = above;
        fields(lower, {1, 3}) = below;
        const NormalForm first = transformed(conditions, swapped, fields);
        const NormalForm form =
            transformed(conditions, swapped, with_minus_entry_cleared(first, letter[0]));
        if (matches(form.matrix, patterns[letter[0] - 'A']))
          return form;
      }
  }
  return std::nullopt;
}
} // namespace steadyfront::analysis
