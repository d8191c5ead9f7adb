// The `cpu` back end's learner. Small problems have solvers here; large and degenerate ones go to the general
// solvers, whose time is in matrix products.

#if defined(EEGSWEEP_SIMD_SIMD_LEARNER) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_SIMD_LEARNER
#undef EEGSWEEP_SIMD_SIMD_LEARNER
#else
#define EEGSWEEP_SIMD_SIMD_LEARNER
#endif

#include <algorithm>
#include <cmath>
#include <span>

#include "kernels/batch.hpp"
#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/gram_logistic.hpp"
#include "kernels/cpu/simd/histograms.hpp"
#include "kernels/cpu/simd/lane_svm.hpp"
#include "kernels/cpu/simd/lanes.hpp"
#include "kernels/cpu/simd/lasso.hpp"
#include "kernels/cpu/simd/lda.hpp"
#include "kernels/cpu/simd/parzen.hpp"
#include "kernels/cpu/simd/svm.hpp"
#include "kernels/learner.hpp"
#include "kernels/learning/gram_model.hpp"
#include "kernels/learning/joint_counts.hpp"
#include "kernels/parallel.hpp"
#include "kernels/reference/reference_learner.hpp"
#include "kernels/tables.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

/// Of (x - origin)^Power, where that is 1 or 2.
template <int Power>
HWY_INLINE double mean_power(const double* x, Index count, double origin) {
  const Tag<double> tag;
  const auto term = [&](Index k) HWY_ATTR {
    const Vec<double> offset = hn::LoadU(tag, x + k) - splat<double>(origin);
    return Power == 1 ? offset : offset * offset;
  };
  Vec<double> even = splat<double>(0), odd = even;
  Index k = 0;
  for (; k + 2 * kLanes<double> <= count; k += 2 * kLanes<double>) {
    even = even + term(k);
    odd = odd + term(k + kLanes<double>);
  }
  double sum = sum_of_lanes<double>(even + odd);
  for (; k < count; ++k) sum += Power == 1 ? x[k] - origin : (x[k] - origin) * (x[k] - origin);
  return sum / static_cast<double>(count);
}

class SimdLearner final : public ReferenceLearner {
  void write_scalings(std::span<const Table> features, Scalings& out) const override {
    for (Index k = 0; k < std::ssize(features); ++k) {
      const Table table = features[k];
      for (Index j = 0; j < table.cols; ++j) {
        const double mean = mean_power<1>(table.col(j), table.rows, 0),
                     deviation = std::sqrt(mean_power<2>(table.col(j), table.rows, mean));
        out.means.writable(k)(0, j) = mean;
        out.scales.writable(k)(0, j) = deviation > kConstantColumn * std::abs(mean) ? 1 / deviation : 0;
      }
    }
  }

  void write_scaled(std::span<const Table> features, std::span<const Table> means,
                    std::span<const Table> scales, Tables& out) const override {
    for (Index k = 0; k < out.size(); ++k) {
      const WritableTable scaled = out.writable(k);
      for (Index j = 0; j < scaled.cols; ++j) {
        const double mean = means[k](0, j), scale = scales[k](0, j),
                     *HWY_RESTRICT source = features[k].col(j);
        double* HWY_RESTRICT target = scaled.col(j);
        for (Index i = 0; i < scaled.rows; ++i) target[i] = (source[i] - mean) * scale;
      }
    }
  }

  void write_models(std::span<const TrainingSet> sets, LinearOptions options,
                    LinearModels& out) const override {
    std::vector<Index> in_lanes;
    std::vector<Index> alone;
    in_lanes.reserve(sets.size());
    for (Index k = 0; k < std::ssize(sets); ++k) {
      const bool suits_lanes = GramLogistic::suits(sets[k], options) || LaneLda::suits(sets[k], options) ||
                               LaneSvm::suits(sets[k], options);
      (suits_lanes ? in_lanes : alone).push_back(k);
    }

    // Only a solver on Gram matrices can take sets of different widths together.
    const auto kind_of = [&](Index k) {
      const bool has_gram = options.kind == LinearOptions::Kind::logistic;
      return std::pair(has_gram ? 0 : sets[k].features.cols, sets[k].classes);
    };
    if (!std::ranges::is_sorted(in_lanes, {}, kind_of)) std::ranges::sort(in_lanes, {}, kind_of);
    for (std::span<const Index> left = in_lanes; !left.empty();) {
      Index count = 1;
      while (count < std::min(kLanes<double>, std::ssize(left)) && kind_of(left[count]) == kind_of(left[0]))
        ++count;
      const LaneValues<double> is_solved(
          hn::IfThenElseZero(fit_in_lanes(sets, left.first(count), options, out), splat<double>(1)));
      for (Index lane = 0; lane < count; ++lane) {
        if (is_solved[lane] == 0) alone.push_back(left[lane]);
      }
      left = left.subspan(count);
    }

    std::vector<Index> general;
    for (const Index k : alone) {
      if (options.kind != LinearOptions::Kind::svm ||
          !fit_small_machines(sets[k], options, out.weights.writable(k), out.biases.writable(k)))
        general.push_back(k);
    }
    const Table typical = general.empty() ? Table() : sets[general.front()].features;
    parallel_for(std::ssize(general), typical.rows * typical.cols * std::min(typical.rows, typical.cols),
                 [&](Index first, Index last) {
                   for (const Index k : std::span(general).subspan(first, last - first))
                     out.statuses[k] =
                         write_model(sets[k], options, out.weights.writable(k), out.biases.writable(k));
                 });
  }

  /// Returns the lanes that have their model.
  static HWY_INLINE Mask<double> fit_in_lanes(std::span<const TrainingSet> sets,
                                              std::span<const Index> chosen, LinearOptions options,
                                              LinearModels& out) {
    if (options.kind == LinearOptions::Kind::logistic) return fit_logistic(sets, chosen, options, out);

    Scratch scratch;
    const Index features = sets[chosen.front()].features.cols;
    if (options.kind == LinearOptions::Kind::svm)
      return LaneSvm::fit(FoldLanes(sets, chosen, LaneSvm::width_for(features), scratch), options, out);
    const FoldLanes folds(sets, chosen, features, scratch);
    return LaneLda(folds, scratch).fit(options, out);
  }

  static HWY_NOINLINE Mask<double> fit_logistic(std::span<const TrainingSet> sets,
                                                std::span<const Index> chosen, LinearOptions options,
                                                LinearModels& out) {
    std::vector<learning::GramModel> models;
    std::vector<GramLogistic::Problem> problems;
    models.reserve(chosen.size());
    problems.reserve(chosen.size());
    for (const Index k : chosen) problems.push_back({models.emplace_back(sets[k]).gram(), sets[k].labels});

    Scratch scratch;
    GramLogistic solver(problems, options, scratch);
    solver.solve();

    auto* coefficients = scratch.take<double>(kMostTrialsInLanes);
    for (Index lane = 0; lane < std::ssize(chosen); ++lane) {
      const Index k = chosen[lane];
      for (Index i = 0; i < sets[k].features.rows; ++i) coefficients[i] = solver.coefficient(lane, i);
      models[lane].write(coefficients, solver.bias(lane), out.weights.writable(k), out.biases.writable(k));
    }
    return solver.has_converged();
  }

  /// Without fused operations, so that a trial's output does not depend on its row.
  void write_outputs(std::span<const Table> features, std::span<const Table> weights,
                     std::span<const Table> biases, Tables& out) const override {
    for (Index k = 0; k < out.size(); ++k) {
      const WritableTable outputs = out.writable(k);
      for (Index c = 0; c < outputs.cols; ++c) {
        double* HWY_RESTRICT target = outputs.col(c);
        std::fill_n(target, outputs.rows, biases[k](0, c));
        for (Index j = 0; j < features[k].cols; ++j) {
          const double weight = weights[k](j, c), *HWY_RESTRICT source = features[k].col(j);
          for (Index i = 0; i < outputs.rows; ++i) target[i] += weight * source[i];
        }
      }
    }
  }

  void write_lassos(std::span<const TrainingSet> sets, int positive, std::span<const double> lambdas,
                    Tables& out) const override {
    for (Index k = 0; k < out.size(); ++k) {
      Scratch scratch;
      LassoHomotopy(sets[k], positive, scratch).follow(lambdas, out.writable(k));
    }
  }

  void write_information(std::span<const TrainingSet> sets, int bins, Tables& out) const override {
    for (Index k = 0; k < out.size(); ++k) {
      if (bins > 0) {
        write_binned_information(sets[k], bins, out.writable(k).values);
      } else {
        write_parzen_information(sets[k], out.writable(k).values);
      }
    }
  }

  static void write_binned_information(const TrainingSet& set, int bins, double* out) {
    Scratch scratch;
    LaneHistograms histograms(set, bins, scratch);
    auto* work = scratch.take<double>(std::max(bins, set.classes));
    for (Index j = 0; j < set.features.cols; ++j) {
      if (j % kLanes<double> == 0) histograms.count(j);
      out[j] = learning::information_of_counts(histograms.counts_of(j % kLanes<double>), work);
    }
  }

  static void write_parzen_information(const TrainingSet& set, double* out) {
    Scratch scratch;
    ParzenInformation parzen(set, scratch);
    for (Index first = 0; first < set.features.cols; first += kLanes<double>) {
      const LaneValues<double> found = parzen.of_features(first);
      for (Index j = first; j < std::min(set.features.cols, first + kLanes<double>); ++j)
        out[j] = std::isnan(found[j - first]) ? information_of(set, j, 0) : found[j - first];
    }
  }
};

inline const Learner& simd_learner() {
  static const SimdLearner shared;
  return shared;
}

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
