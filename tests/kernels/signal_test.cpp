#include <gmock/gmock.h>

#include <cmath>
#include <numbers>
#include <numeric>

#include "kernels/reference/reference_backend.hpp"
#include "tests/support/backends.hpp"

namespace eegsweep::kernels {
namespace {

using std::numbers::pi;
using ::testing::DoubleNear;
using ::testing::Each;
using ::testing::Pointwise;

constexpr double kRate = 160, kLow = 8, kHigh = 30;

/// Where a frequency falls on the low-pass prototype, whose edge is at one.
double prototype_frequency(double hertz) {
  const double w = std::tan(pi * hertz / kRate), low = std::tan(pi * kLow / kRate),
               high = std::tan(pi * kHigh / kRate);
  return std::abs(w * w - low * high) / (w * (high - low));
}

class Signal : public testing::BackendTest {
 protected:
  /// Forward and backward, a filter scales a sinusoid by its squared gain and does not delay it.
  void expect_squared_gain(const IirFilter& filter, double hertz, double squared_gain) {
    constexpr Index kSamples = 2400;
    HostBatch wave{{1, 1, kSamples}, std::vector<double>(kSamples)};
    for (Index t = 0; t < kSamples; ++t) wave.values[t] = std::sin(2 * pi * hertz * t / kRate);
    Batch out = backend->allocate(wave.shape);
    backend->filter_bank(uploaded(wave), std::span(&filter, 1), out);
    const std::vector<double> filtered = backend->downloaded(out);
    for (Index t = 1190; t < 1210; ++t) {
      ASSERT_NEAR(filtered[t], squared_gain * wave.values[t], 1e-9 + 300 * epsilon()) << hertz << " Hz";
    }
  }
};

// Such a filter rings for thousands of samples, so a back end that works on segments must join their states
// well.
TEST_P(Signal, ANarrowLowBandOfALongSignalEqualsTheReference) {
  std::vector filters{butterworth_bandpass(4, 0.5, 4, 1000), butterworth_bandpass(8, 9, 10, 500),
                      butterworth_bandpass(4, 1, 3, 250)};
  filters.back().causal = filters.back().settled = true;
  HostBatch signals = random_normal({1, 2, 3001}, 1);
  for (double& value : signals.values) value += 5;
  const auto filtered_by = [&](Backend& own) {
    Batch out = own.allocate({3, 2, 3001});
    own.filter_bank(own.uploaded(signals.values, signals.shape), filters, out);
    return own.downloaded(out);
  };
  EXPECT_THAT(filtered_by(*backend),
              Pointwise(DoubleNear(is_float64() ? 1e-9 : 0.05), filtered_by(*make_reference_backend())));
}

// These lengths lie on both sides of whole groups of a GPU's segments, at one, two and three levels of its
// scan.
TEST_P(Signal, FiltersOfUnequalPaddingEqualTheReferenceAtEveryDepthOfAScan) {
  std::vector filters{butterworth_bandpass(2, 0.1, 0.3, 1000), butterworth_bandpass(3, 8, 30, 160)};
  filters.front().causal = true;
  for (const Index samples : {2010, 2048, 2049, 4200, 32'768, 32'769, 70'000}) {
    if (samples > 5000 && GetParam().largest_order < 33) continue;
    const HostBatch signals = random_normal({1, 2, samples}, 1);
    const auto filtered_by = [&](Backend& own) {
      Batch out = own.allocate({2, 2, samples});
      own.filter_bank(own.uploaded(signals.values, signals.shape), filters, out);
      return own.downloaded(out);
    };
    const std::vector<double> found = filtered_by(*backend);
    const std::vector<double> expected = filtered_by(*make_reference_backend());
    // float32 cannot hold the first filter's poles, which remember the whole signal.
    for (Index e = is_float64() ? 0 : 2 * samples; e < std::ssize(found); ++e)
      ASSERT_NEAR(found[e], expected[e], is_float64() ? 1e-8 : 1e-4) << e << " of " << samples;
  }
}

TEST_P(Signal, WantedStretchesEqualThoseOfTheWholeFilteredSignal) {
  constexpr Index kRows = 3, kSamples = 90;
  const std::vector<Stretches> wanted{{{40, 50}, {0, 2}}, {}, {{10, 20}, {15, 3}, {25, 9}}};
  const std::vector filters{butterworth_bandpass(4, 8, 30, 160), butterworth_bandpass(3, 10, 14, 160)};
  const Batch signals = uploaded(random_normal({3, kRows, kSamples}, 1));
  Batch whole = backend->allocate({6, kRows, kSamples}),
        part = uploaded(random_normal({6, kRows, kSamples}, 2));
  backend->filter_bank(signals, filters, whole);
  backend->filter_stretches(signals, filters, wanted, part);
  const std::vector<double> expected = backend->downloaded(whole), found = backend->downloaded(part);
  for (Index row = 0; row < 6 * kRows; ++row) {
    for (const auto [first, count] : wanted[row / kRows % 3]) {
      for (Index e = row * kSamples + first; e < row * kSamples + first + count; ++e)
        ASSERT_EQ(found[e], expected[e]);
    }
  }
}

TEST_P(Signal, TablesHoldTheChosenElementsOfEachMember) {
  const Batch matrices = uploaded({{3, 2, 2}, {0, 1, 2, 3, 10, 11, 12, 13, 20, 21, 22, 23}});
  Groups groups;
  groups.add(std::vector{1, 0});
  groups.repeat(0, 1);
  std::vector<double> values(8);
  backend->tabulate(matrices, groups, std::vector{3, 0},
                    std::vector<WritableTable>{{values.data(), 2, 2, 4}, {&values[2], 2, 2, 4}});
  EXPECT_EQ(values, std::vector<double>({13, 3, 23, 13, 10, 0, 20, 10}));
}

TEST_P(Signal, ButterworthHasItsTextbookResponse) {
  for (const int order : {1, 2, 4, 5}) {
    for (const double hertz : {3.0, kLow, 15.0, kHigh, 50.0}) {
      expect_squared_gain(butterworth_bandpass(order, kLow, kHigh, kRate), hertz,
                          1 / (1 + std::pow(prototype_frequency(hertz), 2 * order)));
    }
  }
}

TEST_P(Signal, ChebyshevHasItsTextbookResponse) {
  for (const int order : {3, 4}) {
    for (const double hertz : {3.0, kLow, 11.0, 17.0, kHigh, 50.0}) {
      const double x = 1 / prototype_frequency(hertz);
      const double polynomial = order == 3 ? (4 * x * x - 3) * x : 8 * x * x * (x * x - 1) + 1;
      expect_squared_gain(chebyshev2_bandpass(order, 20, kLow, kHigh, kRate), hertz,
                          1 / (1 + 99 / (polynomial * polynomial)));
    }
  }
}

TEST_P(Signal, AnOffsetLeavesNoTransientEvenInASignalShorterThanThePadding) {
  for (const Index samples : {1, 5, 100}) {
    const std::vector filters{butterworth_bandpass(4, kLow, kHigh, kRate),
                              butterworth_bandpass(7, kLow, kHigh, kRate)};
    Batch out = backend->allocate({2, 1, samples});
    backend->filter_bank(uploaded({{1, 1, samples}, std::vector<double>(samples, 1)}), filters, out);
    EXPECT_THAT(backend->downloaded(out), Each(DoubleNear(0, 100 * epsilon())));
  }
}

TEST_P(Signal, MomentsOfASmallCutMatchAHandCalculation) {
  // Centred, the cut's rows are (-2, 0, 2) and (1, -2, 1).
  const Batch signal = uploaded({{1, 2, 5}, {99, 1, 3, 5, 99, 99, 4, 1, 4, 99}});
  const Windows windows{{{0, 1, 0}}, 3};
  Batch covariance = backend->allocate({1, 2, 2});
  Batch moment = backend->allocate({1, 1, 1});
  backend->covariance(signal, windows, covariance);
  backend->fourth_moment(signal, windows, sequence(2), false, moment);
  EXPECT_THAT(backend->downloaded(covariance),
              Pointwise(DoubleNear(10 * epsilon()), {8.0 / 3, 0.0, 0.0, 2.0}));
  EXPECT_NEAR(backend->downloaded(moment)[0], 22, 100 * epsilon());

  backend->shrink(covariance, {.fixed_weight = 0.5}, {});
  backend->normalize_trace(covariance);
  EXPECT_THAT(backend->downloaded(covariance),
              Pointwise(DoubleNear(10 * epsilon()), {15.0 / 28, 0.0, 0.0, 13.0 / 28}));
}

/// Windows of two trials, whose cues lie at samples 30 and 170 of one signal.
class Blocks : public testing::BackendTest {
 protected:
  static constexpr Index kSamples = 330;
  /// Half a second at an odd rate, so that blocks differ in length.
  static constexpr double kBlock = 31.5;

  /// For each of the windows, which count from the cue, both trials' covariances.
  std::vector<std::vector<double>> covariances(const HostBatch& signal, std::span<const Range> windows) {
    const Index n = signal.shape.rows;
    std::vector<Batch> outs;
    std::vector<CuedWindows> all;
    for (const auto [start, length] : windows) {
      const auto first = static_cast<int>(start);
      all.push_back({.windows = {{{0, 30 + first, 0}, {0, 170 + first, 1}}, length},
                     .start = start,
                     .out = outs.emplace_back(backend->allocate_packed(2, n))});
    }
    backend->covariances_from_blocks(uploaded(signal), all, kBlock);

    std::vector<std::vector<double>> found;
    found.reserve(outs.size());
    Batch whole = backend->allocate({2, n, n});
    for (const Batch& out : outs) {
      backend->submatrices(out, sequence(n), whole);
      found.push_back(backend->downloaded(whole));
    }
    return found;
  }

  /// By the definition.
  static double covariance_of(const double* a, const double* b, Index length) {
    const double mean_of_a = std::accumulate(a, a + length, 0.0) / length;
    const double mean_of_b = std::accumulate(b, b + length, 0.0) / length;
    double sum = 0;
    for (Index t = 0; t < length; ++t) sum += (a[t] - mean_of_a) * (b[t] - mean_of_b);
    return sum / length;
  }

  /// Before the cue, on and off the blocks' edges, within one block, of one sample, and twice the same.
  const std::vector<Range> windows_{{-30, 100}, {0, 63}, {0, 126}, {32, 94},
                                    {5, 150},   {40, 3}, {63, 1},  {0, 63}};
};

TEST_P(Blocks, GiveEachWindowItsCovarianceInSpiteOfALargeOffset) {
  for (const Index n : {1, 3, 9, 19}) {
    HostBatch signal = random_normal({1, n, kSamples}, 5);
    for (double& value : signal.values) value = static_cast<float>(value + 300);
    const std::vector<std::vector<double>> found = covariances(signal, windows_);

    for (std::size_t w = 0; w < windows_.size(); ++w) {
      std::vector<double> expected;
      for (const Index cue : {30, 170}) {
        const double* first = &signal.values[cue + windows_[w].first];
        for (Index e = 0; e < n * n; ++e)
          expected.push_back(
              covariance_of(first + e / n * kSamples, first + e % n * kSamples, windows_[w].count));
      }
      // Products of the samples themselves would be off by 300² roundings.
      EXPECT_THAT(found[w], Pointwise(DoubleNear(1000 * epsilon()), expected))
          << n << " channels, window " << w;
    }
  }
}

TEST_P(Blocks, GiveAWindowTheSameBitsBesideOtherWindowsAndChannels) {
  if (!GetParam().repeats_bits) GTEST_SKIP() << "a vendor's products depend on their batch";
  constexpr Index kChannels = 19;
  const HostBatch signal = random_normal({1, kChannels, kSamples}, 6);
  const std::vector<std::vector<double>> together = covariances(signal, windows_);
  for (std::size_t w = 0; w < windows_.size(); ++w)
    EXPECT_EQ(covariances(signal, std::span(windows_).subspan(w, 1)).front(), together[w]) << "window " << w;

  // Eigen sums a product in an order that follows its size.
  if (backend->description() == "reference") return;
  const std::vector<Index> kept{17, 2, 9};
  HostBatch fewer{{1, 3, kSamples}, {}};
  for (const Index channel : kept)
    std::copy_n(&signal.values[channel * kSamples], kSamples, std::back_inserter(fewer.values));
  const std::vector<double> alone = covariances(fewer, windows_)[2];
  for (Index e = 0; e < 9; ++e) EXPECT_EQ(alone[e], together[2][kept[e / 3] * kChannels + kept[e % 3]]);
}

class Compact : public Blocks {
 protected:
  static constexpr Index kChannels = 21;

  /// Of two trials.
  Batch packed_covariances() {
    Batch out = backend->allocate_packed(2, kChannels);
    const CuedWindows windows{.windows = {{{0, 30, 0}, {0, 170, 1}}, 100}, .start = 0, .out = out};
    backend->covariances_from_blocks(uploaded(random_normal({1, kChannels, kSamples}, 7)), {&windows, 1},
                                     kBlock);
    return out;
  }

  /// Rows that follow each other and fill whole vectors or do not, and rows in no order.
  const std::vector<std::vector<int>> choices_{
      sequence(kChannels),          sequence(16, 5), sequence(17), sequence(9, 11), sequence(3, 2), {4},
      {20, 3, 7, 8, 0, 1, 2, 15, 9}};
};

TEST_P(Compact, SubmatricesHaveTheEntriesOfTheirRowsAndColumns) {
  const Batch covariances = packed_covariances();
  Batch whole = backend->allocate({2, kChannels, kChannels});
  backend->submatrices(covariances, sequence(kChannels), whole);
  const std::vector<double> all = backend->downloaded(whole);

  for (const std::vector<int>& rows : choices_) {
    const Index n = std::ssize(rows);
    std::vector<double> expected(2 * n * n);
    for (Index e = 0; e < 2 * n * n; ++e)
      expected[e] = all[(e / (n * n) * kChannels + rows[e / n % n]) * kChannels + rows[e % n]];

    Batch out = backend->allocate({2, n, n});
    backend->submatrices(covariances, rows, out);
    EXPECT_EQ(backend->downloaded(out), expected) << n << " rows from " << rows.front();
  }
}

TEST_P(Compact, MatricesGiveTheBitsOfFullOnes) {
  const Batch covariances = packed_covariances();
  for (const std::vector<int>& rows : choices_) {
    const Index n = std::ssize(rows);
    const Batch filters = uploaded(random_normal({1, 2, n}, 8));
    const auto mean_and_projections = [&](Batch matrices) {
      backend->submatrices(covariances, rows, matrices);
      backend->shrink(matrices, {Shrinkage::Rule::oas, 0, 400}, {});
      backend->normalize_trace(matrices);

      const Range both{0, 2};
      Groups groups;
      groups.add_range(both);
      Batch mean = backend->allocate({1, n, n});
      backend->arithmetic_mean(matrices, groups, mean);
      Batch projected = backend->allocate({2, 2, 2});
      backend->project(matrices, filters, {&both, 1}, {}, projected);
      return std::pair(backend->downloaded(mean), backend->downloaded(projected));
    };
    EXPECT_EQ(mean_and_projections(backend->allocate_compact(2, n)),
              mean_and_projections(backend->allocate({2, n, n})))
        << n << " rows from " << rows.front();
  }
}

/// A CPU averages the training sets of several folds in one pass, if the matrices are large.
TEST_P(Compact, AMeanIsTheSameBesideOtherFoldsAndIgnoresAStrangerThatIsNotFinite) {
  constexpr int kTrials = 19;
  constexpr int kFolds = 9;
  constexpr int kStranger = 10;
  for (const Index n : {2, 3, 60}) {
    HostBatch given = random_covariances(kTrials, n, 10, 3);
    const Index size = n * n;
    std::fill_n(&given.values[kStranger * size], size, NAN);
    const Batch matrices = uploaded(given);

    // Only the second fold has the stranger.
    Groups folds;
    for (int fold = 0; fold < kFolds; ++fold) {
      std::vector<int> members = sequence(kTrials);
      std::erase_if(members, [&](int k) { return k == kStranger ? fold != 1 : k % kFolds == fold; });
      folds.add(members);
    }
    Batch means = backend->allocate({kFolds, n, n});
    backend->arithmetic_mean(matrices, folds, means);
    const std::vector<double> together = backend->downloaded(means);
    EXPECT_TRUE(std::isnan(together[size]));

    for (const Index fold : {0, 2, 3, 7, 8}) {
      Groups alone;
      alone.add(folds.positions(fold));
      backend->arithmetic_mean(matrices, alone, means.view().slice(0, 1));
      const std::vector<double> found = backend->downloaded(means.view().slice(0, 1));
      EXPECT_TRUE(std::ranges::equal(found, std::span(together).subspan(fold * size, size)))
          << n << ", fold " << fold;

      double last_entry = 0;
      for (const int k : folds.positions(fold))
        last_entry += given.values[(k + 1) * size - 1] / folds.size_of(fold);
      EXPECT_NEAR(found.back(), last_entry, 100 * epsilon() * last_entry);
    }
  }
}

TEST_P(Compact, MatricesAreRefusedWhereTheyWouldBeMisread) {
  if (backend->compact_layout() == Layout::full) GTEST_SKIP() << "its compact matrices are full";
  const Batch covariances = packed_covariances();
  Batch out = backend->allocate({2, kChannels, kChannels});
  EXPECT_THROW(backend->downloaded(covariances), std::invalid_argument);
  EXPECT_THROW(backend->matrix_function(MatrixFunction::log, covariances, out), std::invalid_argument);
}

EEGSWEEP_TEST_ON_EVERY_BACKEND(Signal);
EEGSWEEP_TEST_ON_EVERY_BACKEND(Blocks);
EEGSWEEP_TEST_ON_EVERY_BACKEND(Compact);

}  // namespace
}  // namespace eegsweep::kernels
