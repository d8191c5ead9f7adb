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

}  // namespace eegsweep::kernels
