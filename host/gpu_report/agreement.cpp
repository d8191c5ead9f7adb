#include "host/gpu_report/agreement.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

namespace eegsweep::host {
namespace {

struct PredictionCount {
  std::size_t total = 0;
  std::size_t differing = 0;

  void add(const RowPredictions& found, const RowPredictions& expected) {
    const std::size_t count = std::max(found.predictions.size(), expected.predictions.size());
    total += count;
    differing += count;
    for (std::size_t k = 0; k < std::min(found.predictions.size(), expected.predictions.size()); ++k) {
      if (found.predictions[k] == expected.predictions[k]) --differing;
    }
  }

  bool differs_by_at_most(double share) const {
    return static_cast<double>(differing) <= std::max(1.0, share * static_cast<double>(total));
  }
};

}  // namespace

std::set<std::string> unstable_methods(const SweepPredictions& cpu, const SweepPredictions& reference) {
  constexpr double kTolerance = 1e-4;
  const auto is_near = [](double a, double b) { return std::abs(a - b) <= kTolerance; };
  std::set<std::string> methods;
  for (std::size_t r = 0; r < cpu.size(); ++r) {
    if (!std::ranges::equal(cpu[r].decisions, reference.at(r).decisions, is_near))
      methods.insert(cpu[r].method);
  }
  return methods;
}

Agreement agreement_of(const SweepPredictions& gpu, const SweepPredictions& cpu, kernels::Precision precision,
                       const std::set<std::string>& unstable) {
  PredictionCount all;
  std::map<std::string, PredictionCount> by_method;
  std::set<std::string> remarks;
  for (std::size_t r = 0; r < cpu.size(); ++r) {
    const RowPredictions& expected = cpu[r];
    const RowPredictions& found = gpu.at(r);
    if (found.status != expected.status) {
      remarks.insert(fmt::format("{} has a row that is {} on the GPU and {} on the CPU", found.method,
                                 found.status, expected.status));
    } else if (found.status != "ok") {
      remarks.insert(fmt::format("{} has a row that is {} on both", found.method, found.status));
    } else if (unstable.contains(found.method)) {
      remarks.insert(found.method +
                     " does not count, since rounding also parts the CPU from the reference back end");
      continue;
    }
    all.add(found, expected);
    by_method[found.method].add(found, expected);
  }

  bool is_enough =
      all.total > 0 && all.differs_by_at_most(precision == kernels::Precision::float64 ? 0.001 : 0.03);
  for (const auto& [method, count] : by_method) {
    if (count.differing > 0)
      remarks.insert(fmt::format("{} differs in {} of {}", method, count.differing, count.total));
    if (!count.differs_by_at_most(0.2)) is_enough = false;
  }

  std::string text = fmt::format("  {}: {} of {} predictions equal the CPU's{}\n", name_of(precision),
                                 all.total - all.differing, all.total, is_enough ? "" : ": FAILED");
  for (const std::string& remark : remarks) text += "    " + remark + "\n";
  return {is_enough, text};
}

}  // namespace eegsweep::host
