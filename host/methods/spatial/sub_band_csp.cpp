// Variants that cut the pass band into sub-bands.

#include <algorithm>
#include <random>

#include "host/learning/spectra.hpp"
#include "host/methods/spatial/spectral_csp.hpp"
#include "kernels/learning/mutual_information.hpp"

namespace eegsweep::host {
namespace {

/// In Hz: the widest wavelet packet, and the bands of `scssp`.
constexpr double kNarrowBand = 4;

Parameter sub_bands_parameter() {
  return {"sub_bands", Parameter::Kind::integer, 4.0, "the most sub-bands that get a CSP of their own", 1,
          64};
}

struct Node {
  int depth, index;

  Interval band(double sfreq) const {
    return {std::ldexp(sfreq * index, -depth - 1), std::ldexp(sfreq * (index + 1), -depth - 1)};
  }
  Vector gains(const ContrastSpectra& spectra) const {
    return spectra.frequencies().unaryExpr(
        [&](double hertz) { return wavelet_gain(depth, index, hertz / spectra.sfreq()); });
  }
  /// Whether half of it, or of the pass band, lies in both.
  bool is_passed(const ContrastSpectra& spectra) const {
    const Interval own = band(spectra.sfreq()), passed = spectra.band();
    return std::min(own.high, passed.high) - std::max(own.low, passed.low) >=
           std::min(own.high - own.low, passed.high - passed.low) / 2;
  }
};

int narrow_depth(const ContrastSpectra& spectra) {
  return std::max(1, static_cast<int>(std::ceil(std::log2(spectra.sfreq() / 2 / kNarrowBand))));
}

class WaveletLevels final : public SpectralCsp {
 public:
  static std::vector<Parameter> parameters() { return {pairs_parameter()}; }
  using SpectralCsp::SpectralCsp;

  Index most_sets(int classes) const override { return 6 * SpectralCsp::most_sets(classes); }

 private:
  std::vector<Filters> shape(const ContrastSpectra& spectra, Contrast& contrast) const override {
    std::vector<Filters> sets;
    const int deepest = narrow_depth(spectra);
    for (int level = deepest + 1; level >= 1; --level) {
      const Node node = level > deepest ? Node{deepest, 0} : Node{level, 1};
      if (!node.is_passed(spectra)) continue;
      sets.push_back(spectra.filters_for(node.gains(spectra)));
      contrast.note_band(node.band(spectra.sfreq()));
    }
    if (sets.empty()) sets = {spectra.filters_for(Vector::Ones(spectra.bins()))};
    return sets;
  }
};

/// Keeps the best `sub_bands` of some candidates, in their order.
class BestSubBands : public SpectralCsp {
 public:
  static std::vector<Parameter> parameters() { return {pairs_parameter(), sub_bands_parameter()}; }

  explicit BestSubBands(const Settings& settings)
      : SpectralCsp(settings), count_(settings.integer("sub_bands")) {}
  Index most_sets(int classes) const override { return count_ * SpectralCsp::most_sets(classes); }

 protected:
  struct Scored {
    Interval band;
    Vector weights;
    double merit;
  };

 private:
  virtual std::vector<Scored> candidates(const ContrastSpectra& spectra, const Contrast& contrast) const = 0;

  std::vector<Filters> shape(const ContrastSpectra& spectra, Contrast& contrast) const final {
    std::vector<Scored> best = candidates(spectra, contrast);
    std::ranges::stable_sort(best, {},
                             [](const Scored& one) { return std::isnan(one.merit) ? HUGE_VAL : -one.merit; });
    best.resize(std::min(count_, std::ssize(best)));
    std::ranges::sort(best, {}, &Scored::band);
    std::vector<Filters> sets;
    for (const Scored& one : best) {
      sets.push_back(spectra.filters_for(one.weights));
      contrast.note_band(one.band);
    }
    return sets;
  }

  Index count_;
};

class WaveletPackets final : public BestSubBands {
 public:
  using BestSubBands::BestSubBands;

 private:
  /// The merit is the best channel's Fisher ratio of log-energies.
  std::vector<Scored> candidates(const ContrastSpectra& spectra,
                                 const Contrast& /*contrast*/) const override {
    std::vector<Scored> nodes;
    for (Node node{narrow_depth(spectra), 0}; node.index < 1 << node.depth; ++node.index) {
      if (node.is_passed(spectra)) nodes.push_back({node.band(spectra.sfreq()), node.gains(spectra), 0});
    }
    Matrix gains(spectra.bins(), nodes.size());
    for (Index k = 0; k < gains.cols(); ++k) gains.col(k) = nodes[k].weights;
    const RowVector ratios = spectra.fisher_ratios(gains).colwise().maxCoeff();
    for (Index k = 0; k < gains.cols(); ++k) nodes[k].merit = ratios[k];
    return nodes;
  }
};

class BayesianBands final : public BestSubBands {
 public:
  using BestSubBands::BestSubBands;

 private:
  static constexpr int kParticles = 30, kRounds = 10;

  /// What the outer pair of a band's CSP tells of the side.
  static Scored scored(const ContrastSpectra& spectra, const Contrast& contrast, Interval band) {
    Scored one{band, spectra.mask(band), 0};
    const Matrix features =
        spectra.log_variances(outer_rows(spectra.csp(one.weights).filters, 1), one.weights);
    const std::vector<int> sides = contrast.sides();
    for (Index k = 0; k < features.cols(); ++k) one.merit += parzen_information(features.col(k), sides, 2);
    return one;
  }

  /// Factored sampling: bands are drawn by their weight, and their edges then diffuse by whole hertz.
  std::vector<Scored> candidates(const ContrastSpectra& spectra, const Contrast& contrast) const override {
    const double low = std::floor(spectra.band().low),
                 high = std::max(low + 2, std::ceil(spectra.band().high));
    std::mt19937 generator(0);
    const auto uniform = [&] { return std::ldexp(static_cast<double>(generator()), -32); };
    const auto tidy = [&](double a, double b) {
      const double start = std::clamp(std::round(std::min(a, b)), low, high - 2);
      return Interval{start, std::clamp(std::round(std::max(a, b)), start + 2, high)};
    };
    std::map<Interval, Scored> seen;
    std::vector<Interval> particles(kParticles);
    for (Interval& band : particles) {
      const double edge = low + uniform() * (high - low);
      band = tidy(edge, low + uniform() * (high - low));
    }
    for (int round = 0; round < kRounds; ++round) {
      std::vector<double> sums;
      for (const Interval band : particles) {
        if (!seen.contains(band)) seen.emplace(band, scored(spectra, contrast, band));
        sums.push_back((sums.empty() ? 0 : sums.back()) + std::exp(std::fmax(0, seen.at(band).merit)));
      }
      const std::vector<Interval> parents = particles;
      for (Interval& band : particles) {
        const Interval parent =
            parents[std::ranges::lower_bound(sums, uniform() * sums.back()) - sums.begin()];
        const double edge = parent.low + 3 * (uniform() - 0.5);
        band = tidy(edge, parent.high + 3 * (uniform() - 0.5));
      }
    }
    std::vector<Scored> all;
    all.reserve(seen.size());
    for (auto& [band, one] : seen) all.push_back(std::move(one));
    return all;
  }
};

class Separable final : public SpectralCsp {
 public:
  static std::vector<Parameter> parameters() { return {pairs_parameter()}; }
  using SpectralCsp::SpectralCsp;
  /// Each spatial filter comes once with each band, so the products can outnumber the channels.
  Index most_kept(Index channels) const override { return PairedCsp::most_kept(channels * kMostBands); }

 private:
  /// For the memory budget: a pass band of 256 Hz has this many.
  static constexpr Index kMostBands = 64;

  /// Disjoint bands have a diagonal covariance matrix, so the spectral CSP's filters are the bands.
  std::vector<Filters> shape(const ContrastSpectra& spectra, Contrast& /*contrast*/) const override {
    const auto [low, high] = spectra.band();
    const Index count = std::max<Index>(1, std::lround((high - low) / kNarrowBand));
    const Pencil spatial = spectra.csp(spectra.mask({low, high}));
    const Index rank = spatial.filters.rows();
    if (rank == 0) return {{Matrix(0, spatial.filters.cols())}};
    const Vector own = spectra.channel_power(0), rest = spectra.channel_power(1);
    std::vector<Vector> masks;
    std::vector<double> odds;
    for (Index k = 0; k < count; ++k) {
      const Vector mask =
          spectra.mask({low + (high - low) * k / count, low + (high - low) * (k + 1) / count});
      if (!(rest.dot(mask) > 0)) continue;
      masks.emplace_back(mask / (own + rest).dot(mask));
      for (const double share : spatial.values)
        odds.push_back(share / std::max(1e-12, 1 - share) * own.dot(mask) / rest.dot(mask));
    }
    if (masks.empty()) return {{Matrix(0, spatial.filters.cols())}};
    const std::vector<int> order = ranked_by(Vector::Map(odds.data(), std::ssize(odds)));
    Filters filters{Matrix(order.size(), spatial.filters.cols()), Matrix(order.size(), spectra.bins())};
    for (Index row = 0; row < std::ssize(order); ++row) {
      filters.rows.row(row) = spatial.filters.row(order[row] % rank);
      filters.spectral_weights.row(row) = masks[order[row] / rank];
    }
    return {filters};
  }
};

}  // namespace

std::vector<StageEntry<SpatialFilter>> sub_band_csp_stages() {
  return {variant_entry<WaveletLevels>("wavelet-csp", "CSP in each db4 wavelet level within the pass band"),
          variant_entry<WaveletPackets>("wpd-csp", "CSP in the db4 wavelet packets of highest Fisher ratio"),
          variant_entry<Separable>("scssp", "the best products of a spatial CSP filter and a narrow band"),
          variant_entry<BayesianBands>("bssfo",
                                       "CSP in the most informative bands that a particle search finds")};
}

}  // namespace eegsweep::host
