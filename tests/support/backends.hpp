#pragma once

#include <gtest/gtest.h>

#include <functional>
#include <memory>
#include <ostream>
#include <string>
#include <vector>

#include "kernels/backend.hpp"
#include "kernels/checks/random_problems.hpp"

namespace eegsweep::testing {

struct BackendUnderTest {
  std::string name;
  /// Returns null where this machine cannot run the back end.
  std::function<std::unique_ptr<kernels::Backend>()> make;
  /// The largest matrices that it solves quickly enough for a test.
  kernels::Index largest_order = 256;
  /// Whether a problem gets the same bits in a batch of any size, which cuBLAS and cuSOLVER do not promise.
  bool repeats_bits = true;
  /// How many small problems make a large batch that it still solves quickly enough.
  kernels::Index large_batch = 300;

  friend std::ostream& operator<<(std::ostream& out, const BackendUnderTest& backend) {
    return out << backend.name;
  }
};

/// Each test program defines the back ends on which it runs the shared test bodies.
std::vector<BackendUnderTest> backends_under_test();

class BackendTest : public ::testing::TestWithParam<BackendUnderTest> {
 protected:
  void SetUp() override {
    backend = GetParam().make();
    if (!backend) GTEST_SKIP() << GetParam().name << " cannot run on this machine";
  }

  bool is_float64() const { return backend->precision() == kernels::Precision::float64; }
  double epsilon() const { return is_float64() ? kernels::kEpsilon<double> : kernels::kEpsilon<float>; }
  kernels::Batch uploaded(const kernels::HostBatch& batch) {
    return backend->uploaded(batch.values, batch.shape);
  }

  std::unique_ptr<kernels::Backend> backend;
};

#define EEGSWEEP_TEST_ON_EVERY_BACKEND(Suite)                                                          \
  INSTANTIATE_TEST_SUITE_P(On, Suite, ::testing::ValuesIn(::eegsweep::testing::backends_under_test()), \
                           ::testing::PrintToStringParamName())

}  // namespace eegsweep::testing
