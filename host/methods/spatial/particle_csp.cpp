// Bayesian spatio-spectral filter optimisation (Suk & Lee 2013): a particle filter over frequency bands.

#include <algorithm>
#include <cmath>
#include <random>

#include "host/learning/joint_information.hpp"
#include "host/learning/surface_laplacian.hpp"
#include "host/methods/spatial/spectral_csp.hpp"

namespace eegsweep::host {
namespace {

/// Draws bands, and moves them, within the pass band.
class BandSampler {
 public:
  explicit BandSampler(Interval passed) : passed_(passed) {}

  /// About the mu rhythm for even `k`, and else about the beta rhythm.
  Interval draw(int k) { return k % 2 == 0 ? moved({7, 13}, std::sqrt(5.0)) : moved({14, 30}, 5); }

  /// It keeps a width of 1 Hz.
  Interval moved(Interval band, double deviation) {
    const double first = band.low + deviation * normal_(generator_),
                 second = band.high + deviation * normal_(generator_);
    const double low = std::max(passed_.low, std::min({first, second, passed_.high - 1}));
    return {low, std::max(low + 1, std::min(std::max(first, second), passed_.high))};
  }

  /// A place, with a chance in proportion to its weight.
  Index pick(const Vector& weights) {
    return std::discrete_distribution<Index>(weights.begin(), weights.end())(generator_);
  }

 private:
  Interval passed_;
  std::mt19937 generator_{0};
  std::normal_distribution<double> normal_;
};

/// The power gain of a fifth-order Butterworth band-pass, without its faint tails.
Vector butterworth_gains(const Vector& frequencies, Interval band) {
  return frequencies.unaryExpr([&](double hertz) {
    const double gain =
        1 / (1 + std::pow((hertz * hertz - band.low * band.high) / (hertz * (band.high - band.low)), 10));
    return gain > 1e-8 ? gain : 0;
  });
}

/// Each final band is a set of filters. The classifier `set-svm` weighs the sets as the search does.
class ParticleSearch final : public SpectralCsp {
 public:
  static std::vector<Parameter> parameters() {
    return {fitted_pairs_parameter(),
            {"particles", Parameter::Kind::integer, 30.0, "the bands that a search holds at once", 1, 1000},
            rounds_parameter()};
  }

  explicit ParticleSearch(const Settings& settings)
      : SpectralCsp(settings),
        particles_(settings.integer("particles")),
        rounds_(settings.integer("rounds")),
        neighbours_(settings.is("spatial", "bssfo-laplacian") ? settings.integer("neighbours") : 0) {}

  Index most_sets(int classes) const override { return particles_ * SpectralCsp::most_sets(classes); }
  Index working_matrices() const override { return 2 + SpectralCsp::working_matrices() / particles_; }
  bool needs_channels() const override { return neighbours_ > 0; }

 private:
  struct Particle {
    Interval band;
    Filters filters;
    double information = 0;
  };

  /// CSP of the Laplacian's signals is CSP among the combinations of its rows, which `basis` holds if it is
  /// not empty.
  Particle fitted(const ContrastSpectra& spectra, const Contrast& contrast, const Matrix& basis,
                  Interval band) const {
    const Vector gains = butterworth_gains(spectra.frequencies(), band);
    const Pencil pencil = basis.size() == 0
                              ? spectra.csp(gains)
                              : solve_pencil_within(basis, spectra.mean(0, gains), spectra.mean(1, gains));
    const Matrix rows = outer_rows(pencil.filters, pairs());
    if (rows.rows() == 0) return {band, {rows}};
    return {band,
            {rows, gains.transpose().replicate(rows.rows(), 1)},
            joint_information(spectra.log_variances(rows, gains), contrast.sides())};
  }

  static Vector weights_of(std::span<const Particle> particles) {
    Vector weights(particles.size());
    for (Index k = 0; k < weights.size(); ++k) weights[k] = std::exp(std::fmax(0, particles[k].information));
    return weights / weights.sum();
  }

  std::vector<Filters> shape(const ContrastSpectra& spectra, Contrast& contrast) const override {
    Matrix basis;
    if (neighbours_ > 0) {
      const std::vector<datasets::Position> positions = contrast.signals().positions();
      if (std::ssize(positions) != contrast.means[0].rows()) {
        contrast.fault = &kNoPositions;
        return {};
      }
      const Matrix laplacian = neighbour_laplacian(positions, neighbours_);
      basis = product(whitener_of(gram_of_rows(laplacian)), laplacian);
    }
    BandSampler sampler(spectra.band());
    std::vector<Particle> particles(particles_);
    for (int k = 0; k < particles_; ++k) particles[k] = fitted(spectra, contrast, basis, sampler.draw(k));
    for (int round = 0; round < rounds_; ++round) {
      const std::vector<Particle> parents = particles;
      const Vector weights = weights_of(parents);
      for (Particle& particle : particles)
        particle = fitted(spectra, contrast, basis, sampler.moved(parents[sampler.pick(weights)].band, 1));
      if (neighbours_ > 0) particles.front() = std::ranges::max(parents, {}, &Particle::information);
    }
    std::erase_if(particles, [](const Particle& particle) { return particle.filters.rows.rows() == 0; });
    const Vector weights = weights_of(particles);
    std::vector<Filters> sets;
    for (Index k = 0; k < weights.size(); ++k) {
      sets.push_back(std::move(particles[k].filters));
      contrast.note_band(particles[k].band);
      contrast.choices.emplace_back("sub_band_weight", weights[k]);
    }
    if (sets.empty()) contrast.fault = &kRankTooLow;
    return sets;
  }

  int particles_, rounds_;
  /// Zero without the Laplacian, and then no band is carried over either.
  int neighbours_;
};

}  // namespace

std::vector<StageEntry<SpatialFilter>> particle_csp_stages() {
  return {variant_entry<ParticleSearch>(
              "bssfo-suk", "CSP in each band of a particle filter that follows their information"),
          variant_entry<ParticleSearch>("bssfo-laplacian",
                                        "bssfo-suk after a Laplacian, which never loses its best band",
                                        {neighbours_parameter()})};
}

}  // namespace eegsweep::host
