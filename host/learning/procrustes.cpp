#include "host/learning/procrustes.hpp"

#include <cmath>
#include "host/learning/pencil.hpp"

namespace eegsweep::host {
namespace {

struct Misfit {
  double squares = 0;
  /// The skew matrix by which Q should turn.
  Matrix descent;
};

Misfit misfit_of(const Matrix& rotation, std::span<const Matrix> sources, std::span<const Matrix> targets) {
  Misfit misfit{0, Matrix::Zero(rotation.rows(), rotation.cols())};
  for (std::size_t k = 0; k < sources.size(); ++k) {
    const Matrix turned = transformed_by(rotation, sources[k]), difference = targets[k] - turned,
                 half = product(difference, turned);
    misfit.squares += difference.squaredNorm();
    misfit.descent += half - half.transpose();
  }
  return misfit;
}

/// Takes the eigenvectors of one source to those of its target, with the signs that suit the other pairs.
Matrix matching_eigenvectors(std::size_t pair, std::span<const Matrix> sources,
                             std::span<const Matrix> targets) {
  const Matrix from = all_eigenpairs(sources[pair]).vectors.transpose(),
               to = all_eigenpairs(targets[pair]).vectors.transpose();
  Matrix agreement = Matrix::Zero(from.rows(), from.rows());
  for (std::size_t k = 0; k < sources.size(); ++k)
    agreement += transformed_by(from, sources[k]).cwiseProduct(transformed_by(to, targets[k]));
  agreement.diagonal().setZero();
  Vector signs = all_eigenpairs(agreement).vectors.rightCols(1).unaryExpr(
      [](double entry) { return entry < 0 ? -1.0 : 1.0; });
  for (Index pass = 0; pass < signs.size(); ++pass) {
    for (Index i = 0; i < signs.size(); ++i) signs[i] = agreement.col(i).dot(signs) < 0 ? -1 : 1;
  }
  return inner_products_of_columns(to, signs.asDiagonal() * from);
}

/// Orthonormal columns that span the rows.
Matrix basis_of_rows(const Matrix& rows) {
  const Eigenpairs pairs = eigenpairs_above(gram_of_rows(rows), 1e-14 * rows.squaredNorm());
  return inner_products_of_columns(rows,
                                   pairs.vectors * pairs.values.cwiseSqrt().cwiseInverse().asDiagonal());
}

}  // namespace

Matrix rotation_of_matrices(std::span<const Matrix> sources, std::span<const Matrix> targets) {
  constexpr int kMostTries = 1000;
  constexpr double kFlat = 1e-8;
  Matrix rotation;
  Misfit here{HUGE_VAL, {}};
  for (std::size_t pair = 0; pair < sources.size(); ++pair) {
    Matrix start = matching_eigenvectors(pair, sources, targets);
    Misfit there = misfit_of(start, sources, targets);
    if (pair > 0 && there.squares >= here.squares) continue;
    rotation = std::move(start);
    here = std::move(there);
  }
  // Steps of Barzilai and Borwein's length, each shortened until it gains.
  double length = 0.1;
  for (int attempt = 0; attempt < kMostTries && here.descent.norm() > kFlat; ++attempt) {
    const Matrix skewed = rotation + length * product(here.descent, rotation);
    const std::optional<Matrix> lower = cholesky(gram_of_rows(skewed));
    Matrix next = lower ? solve_lower(*lower, skewed) : rotation;
    Misfit there = misfit_of(next, sources, targets);
    if (!(there.squares < here.squares)) {
      length /= 4;
      if (length < kFlat) break;
      continue;
    }
    const Matrix change = here.descent - there.descent;
    const double bend = here.descent.cwiseProduct(change).sum();
    length *= bend > 0 ? bend / change.squaredNorm() : 2;
    rotation = std::move(next);
    here = std::move(there);
  }
  return rotation;
}

Matrix rotated_vectors(const Matrix& vectors, const Matrix& sources, const Matrix& targets,
                       double kept_share) {
  // The singular vectors of Sᵀ T lie in the spans of the anchors, so a small matrix has them.
  const Matrix source_basis = basis_of_rows(sources), target_basis = basis_of_rows(targets);
  if (source_basis.cols() == 0 || target_basis.cols() == 0)
    return Matrix::Zero(vectors.rows(), vectors.cols());
  const Matrix cross =
      inner_products_of_columns(product(sources, source_basis), product(targets, target_basis));
  const Eigenpairs pairs = eigenpairs_above(gram_of_rows(cross), 1e-14 * cross.squaredNorm());
  const Vector singular = pairs.values.cwiseSqrt();
  Index kept = 0;
  while (kept < singular.size() && singular.tail(kept).sum() < kept_share * singular.sum()) ++kept;
  const Matrix left = pairs.vectors.rightCols(kept), right = inner_products_of_columns(cross, left) *
                                                             singular.tail(kept).cwiseInverse().asDiagonal();
  return inner_products_of_rows(product(vectors, product(source_basis, left)), product(target_basis, right));
}

}  // namespace eegsweep::host
