#include "kernels/iir.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <numbers>
#include <optional>

namespace eegsweep::kernels {
namespace {

using Complex = std::complex<double>;
using std::numbers::pi;

/// A root pair of an analogue low-pass with its edge at 1 rad/s: a pole in the upper half plane or
/// on the real axis, and its zero unless that lies at infinity.
struct PrototypeRoot {
  Complex pole;
  std::optional<Complex> zero;
};

/// The low-pass to band-pass substitution, followed by the bilinear transform.
class BandMapping {
 public:
  BandMapping(double low, double high, double sfreq)
      : low_(std::tan(pi * low / sfreq)), high_(std::tan(pi * high / sfreq)) {}

  /// The two digital roots of a prototype root, the lower frequency first.
  std::array<Complex, 2> operator()(Complex root) const {
    const Complex half = root * (high_ - low_) / 2.0;
    const Complex offset = std::sqrt(half * half - low_ * high_);
    const Complex larger = std::abs(half + offset) > std::abs(half - offset) ? half + offset : half - offset;
    return {bilinear(low_ * high_ / larger), bilinear(larger)};
  }
  /// Where the prototype's zero frequency, and so its gain of one, lands.
  Complex centre() const { return bilinear({0, std::sqrt(low_ * high_)}); }

 private:
  static Complex bilinear(Complex s) { return (1.0 + s) / (1.0 - s); }

  double low_, high_;
};

Biquad section_with_roots(Complex zero_a, Complex zero_b, Complex pole_a, Complex pole_b) {
  return {.b0 = 1,
          .b1 = -(zero_a + zero_b).real(),
          .b2 = (zero_a * zero_b).real(),
          .a1 = -(pole_a + pole_b).real(),
          .a2 = (pole_a * pole_b).real()};
}

Complex response(const Biquad& s, Complex z) {
  return ((s.b0 * z + s.b1) * z + s.b2) / ((z + s.a1) * z + s.a2);
}

/// Gives every section a gain of one at the band's centre, which keeps float32 signals in range.
void normalize_gain(std::vector<Biquad>& sections, Complex centre) {
  Complex phase = 1;
  for (Biquad& s : sections) {
    const Complex gain = response(s, centre);
    phase *= gain / std::abs(gain);
    const double sign = &s == &sections.back() && phase.real() < 0 ? -1 : 1;
    for (double* b : {&s.b0, &s.b1, &s.b2}) *b *= sign / std::abs(gain);
  }
}

void set_steady_states(std::vector<Biquad>& sections) {
  double input = 1;
  for (Biquad& s : sections) {
    const double output = input * response(s, 1).real();
    s.steady0 = output - s.b0 * input;
    s.steady1 = s.b2 * input - s.a2 * output;
    input = output;
  }
}

template <class Prototype>
IirFilter bandpass(int order, double low, double high, double sfreq, Prototype root_at) {
  if (order < 1 || order > kMaxFilterOrder || !(0 < low && low < high && high < sfreq / 2)) {
    throw std::invalid_argument("a band-pass needs an order of 1 to 16 and 0 < low < high < sfreq / 2");
  }
  const BandMapping to_digital(low, high, sfreq);
  IirFilter filter;
  for (int k = (order + 1) % 2; k < order; k += 2) {
    const PrototypeRoot root = root_at(pi * k / (2 * order));
    const auto poles = to_digital(root.pole);
    if (k == 0) {
      filter.sections.push_back(section_with_roots(1, -1, poles[0], poles[1]));
      continue;
    }
    for (int side = 0; side < 2; ++side) {
      const Complex zero = root.zero ? to_digital(*root.zero)[side] : 1;
      const Complex other_zero = root.zero ? std::conj(zero) : -1;
      filter.sections.push_back(section_with_roots(zero, other_zero, poles[side], std::conj(poles[side])));
    }
  }
  normalize_gain(filter.sections, to_digital.centre());
  set_steady_states(filter.sections);
  return filter;
}

}  // namespace

Index IirFilter::padding(Index samples) const {
  if (causal || sections.empty()) return 0;
  return std::min(3 * (2 * std::ssize(sections) + 1), samples - 1);
}

IirFilter butterworth_bandpass(int order, double low, double high, double sfreq) {
  return bandpass(order, low, high, sfreq, [](double angle) {
    return PrototypeRoot{{-std::cos(angle), std::sin(angle)}, std::nullopt};
  });
}

void add_bandstop(IirFilter& filter, int order, double low, double high, double sfreq) {
  // It has the poles of the band-pass, and all its zeros at the band's centre.
  const Complex centre = BandMapping(low, high, sfreq).centre();
  for (Biquad section : butterworth_bandpass(order, low, high, sfreq).sections) {
    section.b0 = section.b2 = (1 + section.a1 + section.a2) / (2 - 2 * centre.real());
    section.b1 = -2 * centre.real() * section.b0;
    filter.sections.push_back(section);
  }
  set_steady_states(filter.sections);
}

IirFilter chebyshev2_bandpass(int order, double attenuation_db, double low, double high, double sfreq) {
  const double mu = std::asinh(std::sqrt(std::pow(10, attenuation_db / 10) - 1)) / order;
  return bandpass(order, low, high, sfreq, [mu](double angle) {
    PrototypeRoot root{1.0 / Complex(-std::sinh(mu) * std::cos(angle), -std::cosh(mu) * std::sin(angle)), {}};
    if (angle > 0) root.zero = Complex(0, 1 / std::sin(angle));
    return root;
  });
}

IirFilter chebyshev2_between_edges(double low, double high, double sfreq) {
  constexpr double kEdgeLoss = 3, kAttenuation = 30, kTransition = 2;
  const auto warped = [&](double hertz) { return std::tan(pi * hertz / sfreq); };
  const double width = warped(high) - warped(low), centre_squared = warped(low) * warped(high);
  // Where the nearer stop band begins, for a prototype whose pass band ends at 1.
  double stop = HUGE_VAL;
  for (const double hertz : {low - kTransition, high + kTransition}) {
    if (hertz > 0 && hertz < sfreq / 2)
      stop = std::min(stop, std::abs(warped(hertz) - centre_squared / warped(hertz)) / width);
  }
  const double steepness =
      std::acosh(std::sqrt((std::pow(10, kAttenuation / 10) - 1) / (std::pow(10, kEdgeLoss / 10) - 1)));
  const int order =
      static_cast<int>(std::clamp<double>(std::ceil(steepness / std::acosh(stop)), 1, kMaxFilterOrder));
  const double half = width * std::cosh(steepness / order) / 2,
               middle = std::sqrt(half * half + centre_squared);
  return chebyshev2_bandpass(order, kAttenuation, std::atan(middle - half) * sfreq / pi,
                             std::atan(middle + half) * sfreq / pi, sfreq);
}

// exp(-y) is nearly (1 + y / 16)⁻¹⁶, so sixteen equal sections serve. With x = cos ω, each passes 1 / (1 + c
// Ω²) on its two runs, where Ω² = (x - x₀)² / (α - β x) is the squared distance from the centre in
// half-widths: exactly so at the centre and at both edges.
IirFilter gabor_bandpass(double low, double high, double sfreq) {
  const auto x_at = [&](double hertz) { return std::cos(2 * pi * hertz / sfreq); };
  const double centre = x_at((low + high) / 2), c = std::pow(2, 0.5 / kMaxFilterOrder) - 1;
  const double at_low = std::pow(x_at(low) - centre, 2), at_high = std::pow(x_at(high) - centre, 2);
  const double beta = (at_high - at_low) / (x_at(low) - x_at(high)), alpha = at_low + beta * x_at(low);
  const double zero = beta / (alpha + std::sqrt(std::max(0.0, alpha * alpha - beta * beta)));
  // A root x of α - β x + c (x - x₀)² is a pole z with z + 1 / z = 2 x.
  const Complex root =
      centre + (beta + std::sqrt(Complex(beta * beta - 4 * c * (alpha - beta * centre)))) / (2 * c);
  const auto pole_of = [](Complex x) {
    const Complex z = x + std::sqrt(x * x - 1.0);
    return std::abs(z) < 1 ? z : 1.0 / z;
  };
  IirFilter filter;
  filter.sections.assign(kMaxFilterOrder,
                         section_with_roots(zero, 0, pole_of(root), pole_of(2 * centre + beta / c - root)));
  normalize_gain(filter.sections, std::polar(1.0, pi * (low + high) / sfreq));
  set_steady_states(filter.sections);
  return filter;
}

}  // namespace eegsweep::kernels
