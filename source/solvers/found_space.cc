#include "solvers/found_space.h"

#include "solvers/eigenvalues.h"

#include <map>

namespace steadyfront
{
namespace
{
/// For the residuals of a search, and of a pair that is handed out.
constexpr double search_tolerance = 1e-10, most_pair_residual = 1e-6;

Eigen::VectorXcd combination(const Matrix &columns, const Eigen::VectorXcd &weights)
{
  return Values(columns * weights.real()) + std::complex(0., 1.) * Values(columns * weights.imag());
}
} // namespace

FoundSpace::FoundSpace(const Pencil &pencil, const double shift) : pencil(pencil)
{
  for (Index j = 0; j < pencil.mass.cols(); ++j)
    if (pencil.mass.col(j).cwiseAbs().sum() > 0)
      stored.push_back(j);
  scales.setOnes(static_cast<Index>(stored.size()));
  basis.resize(scales.size(), 0);
  start_at(shift);
}

void FoundSpace::start_at(const double shift)
{
  first = latest = nullptr;
  first = latest = std::make_shared<const Resolvent>(pencil, shift);
  // After two products, each kind of unknown has the size that it has in slow modes.
  const Values sample = product(*first, product(*first, noise()));
  std::map<unsigned, double> sums;
  for (Index k = 0; k < sample.size(); ++k)
    sums[pencil.kinds[stored[k]]] += sample[k] * sample[k];
  for (Index k = 0; k < sample.size(); ++k)
    if (const double sum = sums[pencil.kinds[stored[k]]]; sum > 0)
      scales[k] *= std::sqrt(sum / sample.squaredNorm());
}

std::shared_ptr<const Resolvent> FoundSpace::resolvent_at(const std::complex<double> shift)
{
  if (shift == first->shift)
    return first;
  if (shift != latest->shift)
    latest = std::make_shared<const Resolvent>(pencil, shift);
  return latest;
}

Scout FoundSpace::scout(double &shift)
{
  const std::shared_ptr<const Resolvent> resolvent = resolvent_at(shift);
  shift = resolvent->shift.real();
  return {[this, resolvent](const Values &vector) {
            return without_found(product(*resolvent, without_found(vector)));
          },
          without_found(noise())};
}

void FoundSpace::search(Spectrum::Search wanted)
{
  const std::shared_ptr<const Resolvent> resolvent = resolvent_at(wanted.shift);
  wanted.shift = resolvent->shift;
  const double factor =
                   wanted.edge ? 2 * (wanted.shift.real() - *wanted.edge) : std::abs(wanted.shift),
               offset = wanted.edge ? 1 : 0;
  const auto transform = [&](const Values &given) {
    const Values vector = without_found(given);
    return without_found(factor * product(*resolvent, vector) + offset * vector);
  };
  const EigenPairs found =
      largest_eigenpairs(transform, without_found(product(*resolvent, noise())),
                         {wanted.n_wanted, 2 * wanted.n_wanted + 20, search_tolerance});
  searches.push_back(wanted);
  for (Index k = 0; k < found.values.size(); ++k)
    if (std::abs(found.values[k] - offset) > least_inverse * std::abs(found.values[0])) {
      add(found.vectors.col(k).real());
      add(found.vectors.col(k).imag());
    }
}

Spectrum FoundSpace::spectrum() const
{
  Spectrum result{{}, true, 0, searches};
  if (basis.cols() == 0)
    return result;
  const Matrix reduced = scales.cwiseInverse().asDiagonal() * images(stored, Eigen::all);
  const EigenPairs small = all_eigenpairs(basis.transpose() * reduced);
  for (Index k = 0; k < small.values.size(); ++k) {
    const std::complex<double> inverse = small.values[k];
    const Eigen::VectorXcd weights = small.vectors.col(k);
    if (inverse.imag() > 0)
      continue;
    if (!((combination(reduced, weights) - inverse * combination(basis, weights)).norm() <=
          most_pair_residual * std::abs(inverse))) {
      result.is_complete = false;
      continue;
    }
    Index last = weights.size() - 1;
    while (std::abs(weights[last]) < most_pair_residual)
      --last;
    result.pairs.push_back(
        {first->shift + 1. / inverse, combination(images, weights), finders[last]});
  }
  std::sort(result.pairs.begin(), result.pairs.end(),
            [](const auto &a, const auto &b) { return a.value.real() > b.value.real(); });
  return result;
}

Values FoundSpace::noise()
{
  Values vector(scales.size());
  for (double &entry : vector)
    entry = static_cast<double>(random() % 2001) / 1000 - 1;
  return vector;
}

Values FoundSpace::whole_product(const Resolvent &resolvent, const Values &vector) const
{
  Values whole = Values::Zero(pencil.mass.cols());
  whole(stored) = scales.cwiseProduct(vector);
  return resolvent(whole);
}

Values FoundSpace::product(const Resolvent &resolvent, const Values &vector) const
{
  return Values(whole_product(resolvent, vector)(stored)).cwiseQuotient(scales);
}

void FoundSpace::add(const Values &part)
{
  constexpr double least_new_share = 1e-6;
  const Values rest = without_found(without_found(part));
  if (rest.norm() < least_new_share)
    return;
  basis.conservativeResize(Eigen::NoChange, basis.cols() + 1);
  basis.rightCols<1>() = rest.normalized();
  images.conservativeResize(pencil.mass.rows(), basis.cols());
  images.rightCols<1>() = whole_product(*first, basis.rightCols<1>());
  finders.push_back(searches.size() - 1);
}
} // namespace steadyfront
