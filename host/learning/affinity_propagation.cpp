#include "host/learning/affinity_propagation.hpp"

#include <algorithm>

namespace eegsweep::host {

Exemplars affinity_propagation(const Matrix& similarity, int max_steps) {
  constexpr int kSteadySteps = 15, kPatientSteps = 100;
  const Index n = similarity.rows();
  if (n == 1) return {{0}};
  Matrix responsibility = Matrix::Zero(n, n), availability = responsibility;
  Exemplars exemplars;
  int steady = 0, steps = 0;
  exemplars.status = iterate(max_steps, 0, [&] {
    const double damping = ++steps <= kPatientSteps ? 0.5 : 0.9;
    for (Index i = 0; i < n; ++i) {
      RowVector offers = availability.row(i) + similarity.row(i);
      Index first = 0;
      const double best = offers.maxCoeff(&first);
      offers[first] = -HUGE_VAL;
      RowVector update = similarity.row(i).array() - best;
      update[first] = similarity(i, first) - offers.maxCoeff();
      responsibility.row(i) = damping * responsibility.row(i) + (1 - damping) * update;
    }
    std::vector<int> found;
    for (int k = 0; k < n; ++k) {
      Vector support = responsibility.col(k).cwiseMax(0);
      support[k] = responsibility(k, k);
      Vector update = (support.sum() - support.array()).min(0);
      update[k] = support.sum() - support[k];
      availability.col(k) = damping * availability.col(k) + (1 - damping) * update;
      if (availability(k, k) + responsibility(k, k) > 0) found.push_back(k);
    }
    steady = found == exemplars.items ? steady + 1 : 1;
    exemplars.items = found;
    return found.empty() ? 1 : std::max(0, kSteadySteps - steady);
  });
  return exemplars;
}

}  // namespace eegsweep::host
