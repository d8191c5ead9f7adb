#pragma once

#include "kernels/cuda/bodies/learning/design.hpp"
#include "kernels/learner.hpp"

namespace eegsweep::kernels::cuda {

constexpr int kSvmTrialColumns = 12;

/// One two-class machine, by the predictor-corrector interior-point method (Mehrotra 1992) with each step
/// reduced to the weights (Ferris & Munson 2002). It takes about fifteen steps whatever the data, each of
/// them parallel over the trials, where SMO takes hundreds that are not. With margins m = y (w·x + b), it
/// solves
///   w = Σ α y x,   Σ α y = 0,   m + loss - slack = 1,   α + room = c,   α slack = room loss = μ → 0.
template <class Block>
class MarginSolver {
 public:
  /// `trials` has `kSvmTrialColumns`, and `unknowns` three more than the design has.
  EEGSWEEP_DEVICE MarginSolver(const Fold<Block>& fold, Design design, Columns trials, Columns unknowns)
      : fold_(fold),
        design_(design),
        trials_(trials),
        weights_(unknowns.col(0)),
        step_(unknowns.col(1)),
        system_{{unknowns.col(2), unknowns.stride}, design.unknowns()} {}

  /// Returns the weights, which are positive toward the second class.
  EEGSWEEP_DEVICE const double* solve(int first, int second, double first_cost, double second_cost) const {
    constexpr int kMostSteps = 80;
    const double count = start(first, second, first_cost, second_cost);
    // It bounds the system's condition, and only slows the last steps a little.
    const double damping = 1e-11 * over_trials([&](int i) {
                             double squares = 0;
                             for (int j = 0; j < design_.unknowns(); ++j) squares += square(design_.x(i, j));
                             return squares;
                           }) /
                           count;
    double infeasibility = 1;
    for (int step = 0; step < kMostSteps; ++step) {
      const double gap = over_trials([&](int i) { return linearize(i, damping); });
      // At the optimum the objective is between a half of this and all of it.
      const double scale = over_trials([&](int i) { return at(i, kAlpha); });
      if (gap <= 1e-12 * scale && infeasibility <= 1e-10) {
        centre_bias(first_cost, second_cost);
        return weights_;
      }
      infeasibility *= 1 - take_step(gap, gap / (2 * count));
    }
    fold_.fail();
    return weights_;
  }

 private:
  enum Column : std::uint8_t {
    /// Zero for a trial of neither class.
    kSign,
    kAlpha,
    kRoom,
    kSlack,
    kLoss,
    /// One less the margin, and how far α yields to it.
    kShortfall,
    kYield,
    /// What the step must make up, and the trial's term of its right-hand side.
    kResidual,
    kPull,
    /// Until the step is found, the last two hold the aims of α slack over α, and of room loss over room.
    kAlphaChange,
    kSlackChange,
    kLossChange
  };

  EEGSWEEP_DEVICE double& at(int trial, Column column) const { return trials_(trial, column); }

  template <class Term>
  EEGSWEEP_DEVICE double over_trials(Term term) const {
    return fold_.sum(fold_.trained, [&](int i) { return at(i, kSign) != 0 ? term(i) : 0.0; });
  }

  /// Returns the number of trials.
  EEGSWEEP_DEVICE double start(int first, int second, double first_cost, double second_cost) const {
    fold_.each(design_.unknowns(), [&](int j) { weights_[j] = 0; });
    return fold_.sum(fold_.trained, [&](int i) {
      const int label = fold_.labels[i];
      at(i, kAlpha) = at(i, kRoom) = (label == second ? second_cost : first_cost) / 2;
      at(i, kSlack) = 1;
      at(i, kLoss) = 2;
      at(i, kYield) = at(i, kPull) = 0;
      return std::abs(at(i, kSign) = label == second ? 1 : (label == first ? -1 : 0));
    });
  }

  /// Prepares the predictor, whose aims are zero. Returns the trial's part of the duality gap.
  EEGSWEEP_DEVICE double linearize(int i, double damping) const {
    const double alpha = at(i, kAlpha), room = at(i, kRoom), slack = at(i, kSlack), loss = at(i, kLoss);
    at(i, kShortfall) = 1 - at(i, kSign) * design_.times(i, weights_);
    at(i, kYield) = alpha * room / (loss * alpha + slack * room + damping * alpha * room);
    aim(i, 0, 0);
    return alpha * slack + room * loss;
  }

  EEGSWEEP_DEVICE void aim(int i, double slack, double loss) const {
    at(i, kSlackChange) = slack;
    at(i, kLossChange) = loss;
    const double residual = at(i, kResidual) = at(i, kShortfall) + slack - loss;
    at(i, kPull) = at(i, kSign) * (at(i, kAlpha) + at(i, kYield) * residual);
  }

  /// Returns the inverse of the longest step that keeps every variable positive.
  EEGSWEEP_DEVICE double find_direction() const {
    fold_.each_sum(
        design_.unknowns(), fold_.trained,
        [&](int j) { return [&, j](int i) { return at(i, kPull) * design_.x(i, j); }; },
        [&](int j, double sum) { step_[j] = j < design_.width ? sum - weights_[j] : sum; });
    system_.solve(fold_, step_);
    return fold_.greatest(fold_.trained, [&](int i) {
      if (at(i, kSign) == 0) return 0.0;
      const double change = at(i, kAlphaChange) =
          at(i, kYield) * (at(i, kResidual) - at(i, kSign) * design_.times(i, step_));
      const double of_alpha = change / at(i, kAlpha), of_room = -change / at(i, kRoom);
      const double slack = at(i, kSlackChange) -= at(i, kSlack) * (1 + of_alpha);
      const double loss = at(i, kLossChange) -= at(i, kLoss) * (1 + of_room);
      return -std::fmin(std::fmin(of_alpha, of_room), std::fmin(slack / at(i, kSlack), loss / at(i, kLoss)));
    });
  }

  /// Returns its length.
  EEGSWEEP_DEVICE double take_step(double gap, double mean_product) const {
    system_.fill(
        fold_, fold_.trained, [&](int j, int i) { return at(i, kYield) * design_.x(i, j); },
        [&](int k, int i) { return design_.x(i, k); },
        [&](int j, int k, double sum) { return j == k && j < design_.width ? sum + 1 : sum; });
    system_.factor(fold_, system_.n, 0);
    const double reach = 1 / std::fmax(1.0, find_direction());
    const double share = over_trials([&](int i) {
                           const double change = reach * at(i, kAlphaChange);
                           return (at(i, kAlpha) + change) * (at(i, kSlack) + reach * at(i, kSlackChange)) +
                                  (at(i, kRoom) - change) * (at(i, kLoss) + reach * at(i, kLossChange));
                         }) /
                         gap;
    const double product = share * share * share * mean_product;
    fold_.each(fold_.trained, [&](int i) {
      if (at(i, kSign) == 0) return;
      // A short predictor says little of the curvature.
      const double change = reach * at(i, kAlphaChange);
      aim(i, (product - change * at(i, kSlackChange)) / at(i, kAlpha),
          (product + change * at(i, kLossChange)) / at(i, kRoom));
    });
    const double length = 1 / std::fmax(1.0, find_direction() / 0.99);
    fold_.each(std::max(fold_.trained, design_.unknowns()), [&](int i) {
      if (i < design_.unknowns()) weights_[i] += length * step_[i];
      if (i >= fold_.trained || at(i, kSign) == 0) return;
      at(i, kAlpha) += length * at(i, kAlphaChange);
      at(i, kRoom) -= length * at(i, kAlphaChange);
      at(i, kSlack) += length * at(i, kSlackChange);
      at(i, kLoss) += length * at(i, kLossChange);
    });
    return length;
  }

  /// Where the costs of the trials inside the margin cancel, the bias is free until one crosses. It takes the
  /// middle of that range, as LIBSVM does.
  EEGSWEEP_DEVICE void centre_bias(double first_cost, double second_cost) const {
    const double slope = over_trials(
        [&](int i) { return at(i, kShortfall) <= 0 ? 0 : (at(i, kSign) > 0 ? second_cost : -first_cost); });
    if (std::abs(slope) > 1e-9 * first_cost) return;
    const auto room_toward = [&](double side) {
      return -fold_.greatest(fold_.trained, [&](int i) {
        const bool approaches = at(i, kSign) != 0 && (at(i, kShortfall) > 0) == (at(i, kSign) == side);
        return approaches ? -std::abs(at(i, kShortfall)) : -kInfinity;
      });
    };
    const double shift = (room_toward(1) - room_toward(-1)) / 2;
    fold_.each(1, [&](int) { weights_[design_.width] += shift; });
  }

  const Fold<Block>& fold_;
  Design design_;
  Columns trials_;
  double *weights_, *step_;
  SymmetricSystem system_;
};

/// `learning::fit_linear_machines`, and its outputs for the test trials.
struct FitSvm {
  TableStack designs, scores;
  /// See `MarginSolver`.
  TableStack trials, unknowns;
  int columns;
  LinearOptions options;

  template <class Block>
  EEGSWEEP_DEVICE void operator()(const Fold<Block>& fold) const {
    const Design design = Design::of(fold, designs, columns);
    const MarginSolver<Block> solver(fold, design, fold.table(trials), fold.table(unknowns));
    for (int first = 0, pair = 0; first < fold.classes; ++first) {
      const double first_cost = options.c * fold.weight_of_class(first, options.is_balanced);
      for (int second = first + 1; second < fold.classes; ++second, ++pair) {
        const double* weights = solver.solve(first, second, first_cost,
                                             options.c * fold.weight_of_class(second, options.is_balanced));
        fold.each(fold.tested, [&](int k) {
          fold.table(scores)(fold.trained + k, pair) = design.times(fold.trained + k, weights);
        });
      }
    }
  }
};

}  // namespace eegsweep::kernels::cuda
