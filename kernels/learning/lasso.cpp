#include "kernels/learning/lasso.hpp"

#include <algorithm>
#include <limits>
#include <vector>

namespace eegsweep::learning {
namespace {

/// The features in use at the current λ, with the Cholesky factor of their Gram matrix.
class ActiveSet {
 public:
  explicit ActiveSet(const Matrix& features)
      : features_(features),
        capacity_(std::min(features.rows(), features.cols())),
        gram_(features.cols(), capacity_),
        factor_(capacity_, capacity_),
        signs_(capacity_) {}

  Index size() const { return std::ssize(members_); }
  Index operator[](Index place) const { return members_[place]; }
  double sign(Index place) const { return signs_[place]; }

  /// Refuses a feature that is a combination of the members.
  bool add(Index feature, double sign) {
    if (size() == capacity_) return false;
    gram_.col(size()).noalias() = features_.transpose() * features_.col(feature) / features_.rows();
    signs_[size()] = sign;
    members_.push_back(feature);
    if (factor_row(size() - 1)) return true;
    members_.pop_back();
    return false;
  }

  void remove(Index place) {
    members_.erase(members_.begin() + place);
    for (Index k = place; k < size(); ++k) {
      gram_.col(k) = gram_.col(k + 1);
      signs_[k] = signs_[k + 1];
      factor_row(k);
    }
  }

  /// How fast the members' weights grow, and all correlations fall, as λ falls.
  void find_rates(Vector& growth, Vector& decline) const {
    for (Index i = 0; i < size(); ++i)
      growth[i] = (signs_[i] - factor_.row(i).head(i).dot(growth.head(i))) / factor_(i, i);
    for (Index i = size() - 1; i >= 0; --i) {
      growth[i] /= factor_(i, i);
      growth.head(i) -= growth[i] * factor_.row(i).head(i).transpose();
    }
    decline.noalias() = gram_.leftCols(size()) * growth.head(size());
  }

 private:
  bool factor_row(Index i) {
    for (Index j = 0; j < i; ++j) {
      factor_(i, j) =
          (gram_(members_[j], i) - factor_.row(i).head(j).dot(factor_.row(j).head(j))) / factor_(j, j);
    }
    const double pivot = gram_(members_[i], i) - factor_.row(i).head(i).squaredNorm();
    factor_(i, i) = std::sqrt(std::max(pivot, 0.0));
    return pivot > 1e-10 * gram_(members_[i], i);
  }

  const Matrix& features_;
  Index capacity_;
  std::vector<Index> members_;
  Matrix gram_;
  RowMatrix factor_;
  Vector signs_;
};

/// The next corner of the path: after λ has fallen by `distance`, a feature enters or a member leaves.
struct Corner {
  double distance;
  Index entering = -1;
  double sign = 0;
  Index leaving_place = -1;
};

}  // namespace

Matrix lasso_path(const Matrix& features, const Vector& targets, std::span<const double> lambdas) {
  const Index count = features.cols();
  Matrix path = Matrix::Zero(count, std::ssize(lambdas));
  Vector correlations = inner_products_of_columns(features, targets) / features.rows();
  Vector weights = Vector::Zero(count), growth(count), decline(count);
  ActiveSet active(features);
  std::vector<bool> barred(count);
  double lambda = std::max(lambdas.front(), correlations.cwiseAbs().maxCoeff());
  // The path has about as many corners as members; the limit only stops cycling on degenerate ties.
  Index corners_left = 100 + 50 * std::min(count, features.rows()) + count;
  for (Index next = 0; next < std::ssize(lambdas);) {
    if (corners_left == 0) {
      path.col(next++).setConstant(std::numeric_limits<double>::quiet_NaN());
      continue;
    }
    active.find_rates(growth, decline);
    Corner corner{lambda - lambdas[next]};
    for (Index j = 0; j < count; ++j) {
      if (barred[j]) continue;
      for (const double sign : {1.0, -1.0}) {
        const double closing = 1 - sign * decline[j], gap = std::max(0.0, lambda - sign * correlations[j]);
        if (closing > 1e-12 && gap < corner.distance * closing) corner = {gap / closing, j, sign};
      }
    }
    for (Index place = 0; place < active.size(); ++place) {
      const double shrinking = -active.sign(place) * growth[place], size = std::abs(weights[active[place]]);
      if (shrinking > 0 && size < corner.distance * shrinking) corner = {size / shrinking, -1, 0, place};
    }
    for (Index place = 0; place < active.size(); ++place)
      weights[active[place]] += corner.distance * growth[place];
    correlations -= corner.distance * decline;
    lambda -= corner.distance;

    if (corner.entering >= 0) {
      active.add(corner.entering, corner.sign);
      barred[corner.entering] = true;
      --corners_left;
    } else if (corner.leaving_place >= 0) {
      weights[active[corner.leaving_place]] = 0;
      active.remove(corner.leaving_place);
      barred.assign(count, false);
      for (Index place = 0; place < active.size(); ++place) barred[active[place]] = true;
      --corners_left;
    } else {
      lambda = lambdas[next];
      path.col(next++) = weights;
    }
  }
  return path;
}

}  // namespace eegsweep::learning
