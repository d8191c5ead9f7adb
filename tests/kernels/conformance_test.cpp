#include "kernels/checks/conformance.hpp"

#include <thread>

#include "tests/support/backends.hpp"

namespace eegsweep::kernels {
namespace {

class Conformance : public testing::BackendTest {
 protected:
  void expect_agreement(CheckSize size) {
    if (size.n > GetParam().largest_order) return;
    const SeededProblems problems(size);
    for (const std::string& kernel : checked_kernels()) {
      // Its problems depend on n alone, and decoder_test.cpp has harder ones.
      if (kernel == "decoders" && size.count != 2) continue;
      const CheckResult result = check_against_reference(*backend, kernel, problems);
      EXPECT_LE(result.error, result.tolerance)
          << kernel << " at n = " << size.n << ", count = " << size.count
          << ", condition = " << size.condition;
    }
  }
};

TEST_P(Conformance, SmallSizesAndBatchesThatDoNotFillAVector) {
  for (const Index n : {1, 2, 3, 4, 5, 6, 7, 8, 9}) {
    for (const Index count : {2, 5, 19}) expect_agreement({n, count});
  }
}

TEST_P(Conformance, AwkwardSizes) {
  for (const Index n : {13, 16, 17, 22, 31, 32, 33, 47, 64}) expect_agreement({n, 5, 100});
}

TEST_P(Conformance, LargeSizes) {
  if (GetParam().largest_order < 118) GTEST_SKIP() << "too slow on this back end";
  for (const Index n : {118, 129, 256}) expect_agreement({n, 3, 100});
}

TEST_P(Conformance, IllConditionedMatrices) {
  for (const double condition : is_float64() ? std::vector{1e6, 1e10} : std::vector{1e3}) {
    for (const Index n : {2, 3, 6, 22, 33, 64}) expect_agreement({n, 5, condition});
  }
}

TEST_P(Conformance, LargeBatches) {
  // A thread for each matrix of a GPU, a block for each, and cuBLAS.
  const Index count = GetParam().large_batch;
  expect_agreement({3, count});
  expect_agreement({9, count / 10});
  expect_agreement({34, count / 40});
}

TEST_P(Conformance, TwoThreadsAtOnce) {
  const std::jthread other([&] {
    expect_agreement({3, 2});
    expect_agreement({33, 3});
  });
  expect_agreement({33, 3});
  expect_agreement({9, 2});
}

EEGSWEEP_TEST_ON_EVERY_BACKEND(Conformance);

}  // namespace
}  // namespace eegsweep::kernels
