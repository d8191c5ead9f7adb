#pragma once

#include <hwy/highway.h>

namespace hwy::HWY_NAMESPACE {

template <class D>
Vec<D> Log(D /*tag*/, Vec<D> x) {
  return each_lane([](auto value) { return std::log(value); }, x);
}

template <class D>
Vec<D> Log1p(D /*tag*/, Vec<D> x) {
  return each_lane([](auto value) { return std::log1p(value); }, x);
}

template <class D>
Vec<D> Exp(D /*tag*/, Vec<D> x) {
  return each_lane([](auto value) { return std::exp(value); }, x);
}

template <class D>
Vec<D> Sin(D /*tag*/, Vec<D> x) {
  return each_lane([](auto value) { return std::sin(value); }, x);
}

template <class D>
Vec<D> Cos(D /*tag*/, Vec<D> x) {
  return each_lane([](auto value) { return std::cos(value); }, x);
}

}  // namespace hwy::HWY_NAMESPACE
