#include "analysis/echelon.h"

#include "base/sides.h"
#include "base/text.h"

#include <numeric>

namespace steadyfront::analysis
{
Balance balance(const Matrix &matrix)
{
  const Matrix present = (matrix.array() != 0).cast<double>();
  const Matrix logarithms = (matrix.array().abs() + (1 - present.array())).log();
  Values rows = Values::Zero(matrix.rows()), columns = Values::Zero(matrix.cols());
  for (int sweep = 0; sweep < 200; ++sweep) {
    const Values before = rows;
    rows = -(logarithms.rowwise().sum() + present * columns).array() /
           present.rowwise().sum().array().max(1);
    columns = -(logarithms.colwise().sum().transpose() + present.transpose() * rows).array() /
              present.colwise().sum().transpose().array().max(1);
    if ((rows - before).norm() < 1e-4 && sweep > 0)
      break;
  }
  return {rows.array().exp(), columns.array().exp()};
}

Echelon echelon(const Matrix &matrix, const std::vector<Index> &columns)
{
  Echelon result{matrix, {}, 1};
  Matrix &a = result.matrix;
  Values weights = balance(matrix(Eigen::all, columns)).rows;
  // The largest term that went into each entry, against which its rounding error is judged.
  Matrix terms = a.cwiseAbs();
  for (const Index column : columns) {
    const auto k = static_cast<Index>(result.pivots.size());
    const Index remaining = a.rows() - k;
    Index pivot = 0;
    if (remaining == 0 ||
        a.col(column).cwiseProduct(weights).tail(remaining).cwiseAbs().maxCoeff(&pivot) == 0)
      continue;
    pivot += k;
    a.row(k).swap(a.row(pivot));
    terms.row(k).swap(terms.row(pivot));
    std::swap(weights[k], weights[pivot]);
    const double value = a(k, column);
    result.determinant *= pivot == k ? value : -value;
    result.pivots.push_back(column);
    a.row(k) /= value;
    terms.row(k) /= std::abs(value);
    for (Index i = 0; i < a.rows(); ++i) {
      const double factor = a(i, column), factor_terms = terms(i, column);
      for (Index j = 0; j < a.cols() && i != k && factor != 0; ++j) {
        a(i, j) -= factor * a(k, j);
        terms(i, j) = std::max(
            {terms(i, j), std::abs(factor) * terms(k, j), factor_terms * std::abs(a(k, j))});
        if (std::abs(a(i, j)) <= cancellation * terms(i, j))
          a(i, j) = terms(i, j) = 0;
      }
    }
  }
  return result;
}

std::vector<Index> first_columns(const Index n)
{
  std::vector<Index> columns(n);
  std::iota(columns.begin(), columns.end(), 0);
  return columns;
}

unsigned rank(const Matrix &matrix)
{
  return static_cast<unsigned>(echelon(matrix, first_columns(matrix.cols())).pivots.size());
}

Matrix full_matrix(const Conditions &conditions)
{
  Matrix g(conditions.neumann.rows(), 2 * conditions.neumann.cols());
  g << conditions.neumann, conditions.dirichlet;
  return g;
}

Echelon canonical_form(const Conditions &conditions, const Matrix &extra)
{
  const Index n = conditions.neumann.cols();
  std::vector<Index> order;
  for (const Index offset : {Index{0}, n})
    for (const Side side : {Side::plus, Side::minus})
      for (Index f = 0; f < n; ++f)
        if (conditions.sides[f] == side)
          order.push_back(offset + f);
  Matrix g = full_matrix(conditions);
  g.conservativeResize(Eigen::NoChange, 2 * n + extra.cols());
  if (extra.size() > 0)
    g.rightCols(extra.cols()) = extra;
  return echelon(g, order);
}

Matrix clean_product(const Matrix &a, const Matrix &b)
{
  const Matrix product = a.lazyProduct(b), terms = a.cwiseAbs().lazyProduct(b.cwiseAbs());
  return (product.array().abs() > cancellation * terms.array()).select(product, 0.);
}

Polynomial contracted(const std::vector<Polynomial> &w, const Values &z)
{
  Matrix coefficients(w[0].size(), w.size());
  for (Index i = 0; i < z.size(); ++i)
    coefficients.col(i) = Eigen::Map<const Values>(w[i].data(), coefficients.rows());
  const Values sum = clean_product(coefficients, z);
  Polynomial result(sum.begin(), sum.end());
  while (!result.empty() && result.back() == 0)
    result.pop_back();
  return result;
}

std::string linear_combination(const Values &coefficients, const std::vector<std::string> &names)
{
  std::string text;
  for (Index k = 0; k < coefficients.size(); ++k) {
    if (coefficients[k] == 0)
      continue;
    const std::string size = number(std::abs(coefficients[k]), 4);
    text += coefficients[k] < 0 ? (text.empty() ? "-" : " - ") : (text.empty() ? "" : " + ");
    text += names[k].empty() ? size : size == "1" ? names[k] : size + " " + names[k];
  }
  return text.empty() ? "0" : text;
}
} // namespace steadyfront::analysis
