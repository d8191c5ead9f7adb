#pragma once

// What PTX's instructions compute, on registers of 64 bits whose upper bits mean nothing for a narrower type.

#include <algorithm>
#include <bit>
#include <cmath>
#include <stdexcept>

#include "tests/emulator/ptx/program.hpp"

namespace eegsweep::emulator::ptx {

using Bits = std::uint64_t;

/// With its sign, or with zeros.
inline Bits extended(Bits value, Type type) {
  const int spare = 64 - type.bits;
  return type.is_signed() ? static_cast<Bits>(static_cast<std::int64_t>(value << spare) >> spare)
                          : value << spare >> spare;
}

inline double number_in(Bits value, Type type) {
  return type.bits == 64 ? std::bit_cast<double>(value)
                         : std::bit_cast<float>(static_cast<std::uint32_t>(value));
}

inline Bits bits_of(double value) { return std::bit_cast<Bits>(value); }
inline Bits bits_of(float value) { return std::bit_cast<std::uint32_t>(value); }

template <class Number>
Order order_of(Number a, Number b) {
  if (a == b) return kEqual;
  return a < b ? kLess : (a > b ? kGreater : kUnordered);
}

inline Order order_of(Bits a, Bits b, Type type) {
  if (type.is_floating()) return order_of(number_in(a, type), number_in(b, type));
  a = extended(a, type);
  b = extended(b, type);
  return type.is_signed() ? order_of(static_cast<std::int64_t>(a), static_cast<std::int64_t>(b))
                          : order_of(a, b);
}

inline Bits converted(Bits value, Type from, Type to) {
  const auto as_floating = [&](auto number) {
    return to.bits == 64 ? bits_of(static_cast<double>(number)) : bits_of(static_cast<float>(number));
  };
  if (from.is_floating()) return as_floating(number_in(value, from));
  value = extended(value, from);
  if (!to.is_floating()) return extended(value, to);
  return from.is_signed() ? as_floating(static_cast<std::int64_t>(value)) : as_floating(value);
}

/// To 32 bits, toward zero. NaN gives zero, and what is too large the nearest that fits.
inline Bits truncated(Bits value, Type from) {
  const double number = number_in(value, from);
  return std::isnan(number) ? 0 : static_cast<std::int64_t>(std::clamp<double>(number, INT32_MIN, INT32_MAX));
}

inline Bits divided(Operation operation, Bits a, Bits b, Type type) {
  if (b == 0) throw std::runtime_error("an integer is divided by zero");
  if (!type.is_signed()) return operation == Operation::divide ? a / b : a % b;
  const auto left = static_cast<std::int64_t>(a), right = static_cast<std::int64_t>(b);
  return operation == Operation::divide ? left / right : left % right;
}

inline Bits shifted(Operation operation, Bits value, std::uint32_t count, Type type) {
  if (type.is_signed() && operation == Operation::shift_right)
    return static_cast<std::int64_t>(value) >> std::min(count, 63U);
  if (count > 63) return 0;
  return operation == Operation::shift_left ? value << count : value >> count;
}

inline Bits integer_result(Operation operation, Bits raw_a, Bits raw_b, Bits c, Type type) {
  const Bits a = extended(raw_a, type), b = extended(raw_b, type);
  switch (operation) {
    using enum Operation;
    case add:
      return a + b;
    case subtract:
      return a - b;
    case multiply:
    case multiply_wide:
      return a * b;
    case multiply_high:
      if (type.bits > 32) throw std::runtime_error("the upper half of a product of 64 bits is unknown");
      return a * b >> type.bits;
    case multiply_add:
      return a * b + c;
    case divide:
    case remainder:
      return divided(operation, a, b, type);
    case minimum:
      return order_of(a, b, type) == kLess ? a : b;
    case maximum:
      return order_of(a, b, type) == kLess ? b : a;
    case negate:
      return -a;
    case absolute:
      return order_of(a, 0, type) == kLess ? -a : a;
    case bit_and:
      return a & b;
    case bit_or:
      return a | b;
    case bit_xor:
      return a ^ b;
    case bit_not:
      return ~a;
    case shift_left:
    case shift_right:
      return shifted(operation, a, static_cast<std::uint32_t>(raw_b), type);
    default:
      throw std::runtime_error("the instruction is not for integers");
  }
}

/// Toward minus infinity.
template <class Real>
Real rounded_down(long double value) {
  const auto nearest = static_cast<Real>(value);
  return nearest > value ? std::nextafter(nearest, -std::numeric_limits<Real>::infinity()) : nearest;
}

template <class Real>
Real floating_result(Operation operation, Real a, Real b, Real c) {
  switch (operation) {
    using enum Operation;
    case add:
      return a + b;
    case subtract:
      return a - b;
    case multiply:
      return a * b;
    case multiply_add:
      return std::fma(a, b, c);
    case multiply_add_down:
      return rounded_down<Real>(static_cast<long double>(a) * b + c);
    case divide:
      return a / b;
    case minimum:
      return std::fmin(a, b);
    case maximum:
      return std::fmax(a, b);
    case negate:
      return -a;
    case absolute:
      return std::abs(a);
    case saturate:
      return a > 0 ? std::min<Real>(a, 1) : 0;
    case copy_sign:
      return std::copysign(b, a);
    case root:
      return std::sqrt(a);
    case inverse_root:
      return 1 / std::sqrt(a);
    case reciprocal:
      return 1 / a;
    // The hardware gives only the upper half of a float64.
    case rough_reciprocal:
      return static_cast<Real>(std::bit_cast<double>(bits_of(1.0 / a) >> 32 << 32));
    case power_of_two:
      return std::exp2(a);
    default:
      throw std::runtime_error("the instruction is not for floating-point numbers");
  }
}

inline Bits arithmetic_result(Operation operation, Bits a, Bits b, Bits c, Type type) {
  if (!type.is_floating()) return integer_result(operation, a, b, c, type);
  if (type.bits == 64)
    return bits_of(floating_result(operation, std::bit_cast<double>(a), std::bit_cast<double>(b),
                                   std::bit_cast<double>(c)));
  const auto single = [](Bits value) { return std::bit_cast<float>(static_cast<std::uint32_t>(value)); };
  return bits_of(floating_result(operation, single(a), single(b), single(c)));
}

}  // namespace eegsweep::emulator::ptx
