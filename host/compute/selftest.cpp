#include "host/compute/selftest.hpp"

#include <fmt/format.h>

#include <map>

#include "kernels/checks/conformance.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {

namespace {

/// A kernel's problems at one size, and what the reference makes of them.
struct PreparedCheck {
  std::string kernel;
  std::shared_ptr<const kernels::SeededProblems> problems;
  std::vector<double> expected = {};
};

/// Kernel after kernel, size after size. The reference takes far longer than a GPU does, so all threads work
/// on it.
std::vector<PreparedCheck> prepared_checks(
    const std::function<std::vector<kernels::CheckSize>(const std::string&)>& sizes_of) {
  std::map<kernels::CheckSize, std::shared_ptr<const kernels::SeededProblems>> by_size;
  std::vector<PreparedCheck> checks;
  for (const std::string& kernel : kernels::checked_kernels()) {
    for (const kernels::CheckSize size : sizes_of(kernel)) {
      std::shared_ptr<const kernels::SeededProblems>& problems = by_size[size];
      if (!problems) problems = std::make_shared<const kernels::SeededProblems>(size);
      checks.push_back({kernel, problems});
    }
  }

  kernels::parallel_for_each(checks.size(), [&](std::size_t k) {
    checks[k].expected = kernels::reference_result(checks[k].kernel, *checks[k].problems);
  });
  return checks;
}

/// Adds the check's three cells to `row`. Returns what went wrong, or nothing.
std::optional<std::string> run_check(kernels::Backend& backend, const PreparedCheck& prepared,
                                     std::vector<std::string>& row, const CheckListener& listener) {
  const std::string& kernel = prepared.kernel;
  const kernels::CheckSize size = prepared.problems->size;
  if (listener) listener(fmt::format("{} at n = {}", kernel, size.n));
  try {
    const kernels::CheckResult check =
        kernels::check_against(prepared.expected, backend, kernel, *prepared.problems);
    row.insert(row.end(), {fmt::format("{:.1e}", check.error), fmt::format("{:.1e}", check.tolerance),
                           fmt::format("{:.2f}", 1e3 * check.seconds)});
    if (check.passed()) return std::nullopt;
    return fmt::format("{} at n = {} is off by {:.1e}, where {:.1e} is allowed", kernel, size.n, check.error,
                       check.tolerance);
  } catch (const std::runtime_error& error) {
    row.insert(row.end(), 3, "");
    return fmt::format("{} at n = {}: {}", kernel, size.n, error.what());
  }
}

}  // namespace

std::optional<std::string> first_fault_of(kernels::Backend& backend, const CheckListener& listener) {
  std::vector<std::string> cells;
  for (const PreparedCheck& check : prepared_checks(kernels::sizes_of_every_path)) {
    if (auto fault = run_check(backend, check, cells, listener)) return fault;
  }
  return std::nullopt;
}

SelfTest self_test(kernels::Backend& backend, const CheckListener& listener) {
  const double hard = backend.precision() == kernels::Precision::float64 ? 1e8 : 1e3;
  std::vector<kernels::CheckSize> sizes{{3, 19}, {22, 9, hard}, {66, 3, 100}};
  SelfTest result{{{"kernel"}, {}}, {}};
  for (const kernels::CheckSize size : sizes)
    result.table.columns.insert(result.table.columns.end(),
                                {fmt::format("error at n={}", size.n), "allowed", "ms"});
  result.table.columns.emplace_back("verdict");

  const std::vector<PreparedCheck> checks = prepared_checks([&](const std::string&) { return sizes; });
  for (std::size_t first = 0; first < checks.size(); first += sizes.size()) {
    std::vector<std::string>& row = result.table.rows.emplace_back(1, checks[first].kernel);
    const std::size_t failures_before = result.failures.size();
    for (const PreparedCheck& check : std::span(checks).subspan(first, sizes.size())) {
      if (auto fault = run_check(backend, check, row, listener)) result.failures.push_back(std::move(*fault));
    }
    row.emplace_back(result.failures.size() == failures_before ? "ok" : "FAILED");
  }
  return result;
}

}  // namespace eegsweep::host
