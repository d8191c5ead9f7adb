// Variants that measure a filtered signal by another norm than its variance, so that outliers count for less.

#include <cmath>

#include "host/learning/filter_objectives.hpp"
#include "host/learning/sparse_ascent.hpp"
#include "host/methods/spatial/csp_variant.hpp"

namespace eegsweep::host {
namespace {

/// Each side's samples after CSP's filters.
std::array<Matrix, 2> whitened_samples(const Contrast& contrast, const Matrix& plain) {
  return {inner_products_of_rows(contrast.samples(0), plain),
          inner_products_of_rows(contrast.samples(1), plain)};
}

class NormCsp : public CspVariant {
 public:
  static std::vector<Parameter> parameters() { return {fitted_pairs_parameter(), max_steps_parameter()}; }

  using CspVariant::CspVariant;

  bool needs_signals() const override { return true; }
};

class SmoothedNormRatio final : public NormCsp {
 public:
  explicit SmoothedNormRatio(const Settings& settings)
      : NormCsp(settings), p_(settings.is("spatial", "csp-lp") ? settings.number("norm") : 1) {}

 private:
  std::vector<Filters> refine(Contrast& contrast, Matrix plain) const override {
    const std::array samples = whitened_samples(contrast, plain);
    const Matrix rows =
        find_in_turn(outer_units(plain), [&](int side, const Matrix& start, const Matrix& earlier) {
          const Objective ratio = [&](const Matrix& w) {
            return log_norm_ratio(p_, samples[side], samples[1 - side], w);
          };
          return contrast.end_of(ascend(ratio, start, max_steps(), earlier));
        });
    return {{product(rows, plain)}};
  }

  double p_;
};

/// Wang et al. (2012), with the term for the waveform length or the L1 penalty of the variants that build on
/// it.
class L1Ratio final : public NormCsp {
 public:
  explicit L1Ratio(const Settings& settings)
      : NormCsp(settings),
        length_weight_(settings.is("spatial", "csp-l1-wl") ? settings.number("penalty") : 0),
        is_sparse_(settings.is("spatial", "sparse-csp-l1")),
        l1_weight_(is_sparse_ ? settings.number("l1_weight") : 0) {}

  bool needs_channels() const override { return is_sparse_; }

 private:
  /// From each sample to the next of its trial, over both sides, in rows.
  static Matrix steps_of(const Contrast& contrast, const std::array<Matrix, 2>& samples) {
    Matrix steps(samples[0].rows() + samples[1].rows() - std::ssize(contrast.problem->split->train),
                 samples[0].cols());
    Index written = 0;
    for (const int side : {0, 1}) {
      Index first = 0;
      for (const int trial : contrast.trials[side]) {
        const Index count = contrast.signals().trials[trial].cols() - 1;
        steps.middleRows(written, count) =
            samples[side].middleRows(first + 1, count) - samples[side].middleRows(first, count);
        written += count;
        first += count + 1;
      }
    }
    return steps;
  }

  std::vector<Filters> refine(Contrast& contrast, Matrix plain) const override {
    const std::array samples{contrast.samples(0), contrast.samples(1)};
    const Matrix steps = length_weight_ > 0 ? steps_of(contrast, samples) : Matrix(),
                 total = contrast.total();
    const Matrix to_whitened = product(plain, total);
    Matrix rows = find_in_turn(outer_rows(plain, pairs()), [&](int side, const Matrix& start,
                                                               const Matrix& earlier) {
      const Objective ratio = [&](const Matrix& w) {
        Slope noise = mean_magnitude(samples[1 - side], w);
        if (length_weight_ > 0) noise.add(length_weight_, mean_magnitude(steps, w));
        return log_ratio(mean_magnitude(samples[side], w), noise);
      };
      // Deflating the samples by I - wwᵀ leaves the filters that are orthogonal to the side's earlier ones.
      const Matrix deflated = of_same_side(earlier);
      if (l1_weight_ > 0) {
        // With corners in both terms, rounding would steer the climb.
        const Objective smoothed = [&](const Matrix& w) {
          return log_norm_ratio(1, samples[side], samples[1 - side], w);
        };
        return contrast.end_of(ascend_sparsely(
            {smoothed, total, l1_weight_ / std::sqrt(plain.rows()), true, deflated}, start, max_steps()));
      }
      const Objective whitened = [&](const Matrix& x) {
        const Slope slope = ratio(product(x, plain));
        return Slope{slope.value, inner_products_of_rows(slope.gradient, plain)};
      };
      const Matrix fixed =
          deflated.rows() > 0 ? orthonormal_rows(inner_products_of_rows(deflated, plain)) : Matrix();
      return product(
          contrast.end_of(ascend(whitened, inner_products_of_rows(start, to_whitened), max_steps(), fixed)),
          plain);
    });
    if (is_sparse_) contrast.note_channels_used(rows);
    return {{rows.rowwise().normalized()}};
  }

  double length_weight_;
  bool is_sparse_;
  double l1_weight_;
};

/// Kwak's (2008) fixed point for the axes of greatest L1 norm.
class L1Axes final : public NormCsp {
 public:
  using NormCsp::NormCsp;

 private:
  std::vector<Filters> refine(Contrast& contrast, Matrix plain) const override {
    const std::array samples = whitened_samples(contrast, plain);
    const Matrix rows = find_in_turn(outer_units(plain), [&](int side, Matrix w, const Matrix& earlier) {
      const Matrix deflated = of_same_side(earlier);
      const auto beside_earlier = [&](const Matrix& axis) -> Matrix {
        return orthonormal_rows(stacked(deflated, axis)).bottomRows(1);
      };
      w = beside_earlier(w);
      contrast.note(iterate_until_level(max_steps(), [&] {
        const Slope norm = mean_magnitude(samples[side], w);
        w = beside_earlier(norm.gradient);
        return Level{norm.value, norm.value};
      }));
      return w;
    });
    return {{product(rows, plain)}};
  }
};

}  // namespace

std::vector<StageEntry<SpatialFilter>> norm_csp_stages() {
  return {variant_entry<SmoothedNormRatio>("csp-l1",
                                           "the ratio of smoothed L1 norms in place of that of variances"),
          variant_entry<SmoothedNormRatio>("csp-lp", "the ratio of Lp norms in place of that of variances",
                                           {norm_parameter()}),
          variant_entry<L1Ratio>("csp-l1-wang", "the ratio of L1 norms, with each side's samples deflated"),
          variant_entry<L1Ratio>("csp-l1-wl", "the ratio of L1 norms, with the waveform length as noise",
                                 {penalty_parameter()}),
          variant_entry<L1Ratio>("sparse-csp-l1", "the ratio of L1 norms, with an L1 penalty on the weights",
                                 {l1_weight_parameter()}),
          variant_entry<L1Axes>("l1-svd-csp", "each side's axes of greatest L1 norm, after whitening")};
}

}  // namespace eegsweep::host
