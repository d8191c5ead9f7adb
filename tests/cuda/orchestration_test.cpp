#include <gmock/gmock.h>

#include <thread>

#include <numeric>
#include "kernels/checks/conformance.hpp"
#include "kernels/checks/random_problems.hpp"
#include "tests/cuda/emulated.hpp"

namespace eegsweep::kernels {
namespace {

using emulator::Order;
using testing::emulated_backend;

struct Means {
  Means(Backend& backend, Index groups, Index n) {
    const HostBatch input = random_covariances(6, n, 10, 1);
    const Batch matrices = backend.uploaded(input.values, input.shape);
    Groups all;
    for (Index g = 0; g < groups; ++g) all.add(sequence(6));
    Batch means = backend.allocate({groups, n, n});
    const Index waits_before = emulator::counters().waits, launches_before = emulator::counters().launches;
    statuses = backend.riemannian_mean(matrices, all, means, {}).get();
    waits = emulator::counters().waits - waits_before;
    launches = emulator::counters().launches - launches_before;
    values = backend.downloaded(means);
  }

  Statuses statuses;
  std::vector<double> values;
  Index waits, launches;
};

TEST(CudaBackend, WaitsAndLaunchesDoNotGrowWithTheBatch) {
  for (const Index n : {4, 33}) {
    const auto backend = emulated_backend({Order::forward});
    const Means one(*backend, 1, n), many(*backend, 12, n);
    EXPECT_EQ(many.waits, one.waits);
    EXPECT_EQ(many.launches, one.launches);
  }
}

TEST(CudaBackend, AMeanOfSmallMatricesNeedsNoWait) {
  for (const Index n : {3, 8}) {
    const auto backend = emulated_backend({Order::forward});
    const HostBatch input = random_covariances(6, n, 10, 1);
    const Batch matrices = backend->uploaded(input.values, input.shape);
    Groups groups;
    groups.add(sequence(6));
    Batch mean = backend->allocate({1, n, n});
    const Index before = emulator::counters().waits;
    const Deferred<Statuses> statuses =
        backend->riemannian_mean(matrices, groups, mean, {.max_passes = kPassesWithoutWaiting});
    EXPECT_EQ(emulator::counters().waits, before);
    EXPECT_THAT(statuses.get(), ::testing::ElementsAre(Status::ok));
    EXPECT_EQ(backend->downloaded(mean), Means(*backend, 1, n).values);
  }
}

TEST(CudaBackend, AFoldThatManyBandsShareIsUploadedOnce) {
  constexpr Index kTrials = 1000, kBands = 40;
  const auto backend = emulated_backend({Order::forward});
  std::vector<double> values(kBands * kTrials);
  std::iota(values.begin(), values.end(), 0);
  const Batch matrices = backend->uploaded(values, {kBands * kTrials, 1, 1});
  Groups groups;
  groups.add(sequence(kTrials));
  for (Index band = 1; band < kBands; ++band) groups.repeat(0, band * kTrials);
  Batch means = backend->allocate({kBands, 1, 1});
  const Index before = emulator::counters().bytes_uploaded;
  backend->arithmetic_mean(matrices, groups, means);
  EXPECT_LT(emulator::counters().bytes_uploaded - before, 2 * kTrials * sizeof(int));
  EXPECT_EQ(backend->downloaded(means).back(), values.back() - (kTrials - 1) / 2.0);
}

TEST(CudaBackend, StatusesArriveWithTheNextWaitAndOutliveLargeCopies) {
  const auto backend = emulated_backend({Order::forward});
  const Batch matrices = backend->uploaded(std::vector{1.0, -1.0}, {2, 1, 1}),
              large = backend->allocate({3, 1000, 1000});
  Batch out = backend->allocate({2, 1, 1});
  const Index before = emulator::counters().waits;
  const Deferred<Statuses> of_log = backend->matrix_function(MatrixFunction::log, matrices, out),
                           of_exp = backend->matrix_function(MatrixFunction::exp, matrices, out);
  EXPECT_EQ(emulator::counters().waits, before);
  backend->downloaded(large);
  const Index after = emulator::counters().waits;
  EXPECT_THAT(of_log.get(), ::testing::ElementsAre(Status::ok, Status::singular));
  EXPECT_THAT(of_exp.get(), ::testing::Each(Status::ok));
  EXPECT_EQ(emulator::counters().waits, after);
}

TEST(CudaBackend, ChunksToTheFreeMemoryAndGivesItAllBack) {
  const Means roomy(*emulated_backend({Order::forward}), 20, 33);
  const Means cramped(*emulated_backend({.order = Order::forward, .memory_bytes = 2 << 20}), 20, 33);
  EXPECT_GT(cramped.launches, roomy.launches);
  EXPECT_EQ(cramped.values, roomy.values);
  EXPECT_EQ(emulator::counters().bytes_in_use, 0);
}

TEST(CudaBackend, RunningOutOfMemoryIsAClearErrorThatNoLaterCallInherits) {
  const auto backend = emulated_backend({.memory_bytes = 1 << 20});
  EXPECT_THAT([&] { backend->allocate({1000, 64, 64}); },
              ::testing::ThrowsMessage<OutOfDeviceMemory>(::testing::HasSubstr("out of memory")));
  EXPECT_TRUE(check_against_reference(*backend, "eigendecompose", {3, 2}).passed());
}

TEST(CudaBackend, ProcessesThatShareAGpuDivideItsMemory) {
  const Index alone = emulated_backend({})->capacity().device_bytes;
  EXPECT_NEAR(4 * emulated_backend({}, {.sharers = 4})->capacity().device_bytes, alone, 16);
}

TEST(CudaBackend, KeepsWithinTheVendorsBatchLimit) {
  constexpr Index kCount = 40'000;
  // With less memory, the workspace would split the batch before the limit does.
  const auto backend = emulated_backend({.order = Order::forward, .memory_bytes = std::size_t{512} << 30},
                                        {.vendor_only = true});
  Batch roots = backend->allocate({kCount, 1, 1});
  backend->matrix_function(MatrixFunction::sqrt,
                           backend->uploaded(std::vector<double>(kCount, 9), {kCount, 1, 1}), roots);
  EXPECT_THAT(backend->downloaded(roots), ::testing::Each(3));
}

TEST(Emulator, HasTheLimitsAndWorkspaceThatWereMeasuredOfCusolver) {
  emulator::settings() = {};
  const auto limits_at = [](Index n) { return eegsweep_cuda_module()->solver_limits({}, n); };
  const std::pair<Index, Index> measured[] = {{2, 32'016}, {8, 29'915}, {20, 26'305}, {32, 23'325}};
  for (const auto& [n, largest] : measured) EXPECT_EQ(limits_at(n).accepted_batch, largest);
  EXPECT_NEAR(static_cast<double>(limits_at(64).device_bytes) / SolverLimits::kSampleBatch, 1e6, 2e4);
  for (const Index n : {2, 72, 73, 88, 256, 1024})
    EXPECT_LE(limits_at(n).tried_batch, limits_at(n).accepted_batch) << n;
}

/// The roots of that many multiples of the unit matrix, through the vendor's eigensolver. Returns the waits
/// before they are read.
Index waits_for_right_roots(const emulator::Settings& settings, Index count) {
  const auto backend = emulated_backend(settings, {.vendor_only = true});
  std::vector<double> squares(count);
  std::vector<double> expected(count);
  for (Index k = 0; k < count; ++k) {
    expected[k] = static_cast<double>(k + 1);
    squares[k] = expected[k] * expected[k];
  }
  const Batch matrices = backend->uploaded(squares, {count, 1, 1});
  Batch roots = backend->allocate({count, 1, 1});

  const Index before = emulator::counters().waits;
  backend->matrix_function(MatrixFunction::sqrt, matrices, roots);
  const Index waits = emulator::counters().waits - before;
  EXPECT_THAT(backend->downloaded(roots), ::testing::Pointwise(::testing::DoubleNear(1e-12), expected));
  return waits;
}

TEST(CudaBackend, HalvesABatchThatTheVendorRefuses) {
  std::vector<Index> batches;
  const auto note = [&](const emulator::VendorCall& call) {
    if (std::string_view(call.routine) == "eigensolver") batches.push_back(call.matrices);
  };
  waits_for_right_roots({.largest_eigen_batch = 30, .on_vendor_call = note}, 101);
  EXPECT_THAT(batches, ::testing::ElementsAre(25, 25, 25, 26));
  emulator::settings() = {};
}

TEST(CudaBackend, WaitsForTheVendorOnlyIfItHasAWorkspaceOnTheHost) {
  EXPECT_EQ(waits_for_right_roots({}, 5), 0);
  EXPECT_EQ(waits_for_right_roots({.host_workspace_bytes = 1000}, 5), 1);
}

TEST(CudaBackend, CountsItsPeakMemorySinceItWasLastAsked) {
  const auto backend = emulated_backend({});
  backend->allocate({1000, 10, 10});
  EXPECT_EQ(backend->take_peak_device_bytes(), 800'000);
  backend->allocate({1, 10, 10});
  EXPECT_EQ(backend->take_peak_device_bytes(), 800);
}

TEST(CudaBackend, AContextIsClosedOnlyWhenNoBackEndUsesIt) {
  const CudaModule& module = *eegsweep_cuda_module();
  auto backend = emulated_backend({});
  module.close_context(0);
  EXPECT_TRUE(module.survey().gpus.front().had_context);
  backend.reset();
  module.close_context(0);
  EXPECT_FALSE(module.survey().gpus.front().had_context);
}

Statuses statuses_of_vendors_logarithms(const emulator::Settings& settings) {
  const auto backend = emulated_backend(settings, {.vendor_only = true});
  const HostBatch input = random_covariances(3, 5, 10, 1);
  Batch logs = backend->allocate(input.shape);
  return backend->matrix_function(MatrixFunction::log, backend->uploaded(input.values, input.shape), logs)
      .get();
}

TEST(CudaBackend, ReadsTheVendorsInfoArray) {
  EXPECT_THAT(statuses_of_vendors_logarithms({.unconverged_matrix = 2}),
              ::testing::ElementsAre(Status::ok, Status::ok, Status::not_converged));
}

TEST(CudaBackend, DistrustsAnEigenvectorOfTheVendorThatIsNotOfUnitLength) {
  EXPECT_THAT(statuses_of_vendors_logarithms({.stretched_matrix = 1}),
              ::testing::ElementsAre(Status::ok, Status::not_converged, Status::ok));
}

TEST(CudaBackend, ListsThatCallsHaveInCommonAreUploadedOnce) {
  const auto backend = emulated_backend({Order::forward});
  const Batch source = backend->uploaded(std::vector{1.0, 2.0, 3.0, 4.0}, {2, 1, 2});
  Batch out = backend->allocate({2, 1, 1});
  backend->gather(source, std::vector{1, 0}, std::vector{1}, out);
  EXPECT_THAT(backend->downloaded(out), ::testing::ElementsAre(4, 2));

  const Index before = emulator::counters().bytes_uploaded;
  backend->gather(source, std::vector{1, 0}, std::vector{0}, out);
  EXPECT_THAT(backend->downloaded(out), ::testing::ElementsAre(3, 1));
  EXPECT_EQ(emulator::counters().bytes_uploaded - before, sizeof(int));
}

TEST(CudaBackend, CopiesLargerThanThePinnedBufferArriveWhole) {
  // It allows two pinned blocks.
  const auto backend = emulated_backend({.memory_bytes = std::size_t{2} << 30});
  const HostBatch input = random_normal({5, 1000, 1001}, 1);
  EXPECT_TRUE(backend->downloaded(backend->uploaded(input.values, input.shape)) == input.values);
}

TEST(CudaBackend, ThreadsShareADeviceThatIsNotTheFirst) {
  const auto backend = emulated_backend({Order::forward}, {.device = 1});
  const Means alone(*backend, 2, 5);
  std::vector<std::jthread> threads(3);
  for (std::jthread& thread : threads)
    thread = std::jthread([&] { EXPECT_EQ(Means(*backend, 2, 5).values, alone.values); });
}

}  // namespace
}  // namespace eegsweep::kernels
