#include "host/compute/selftest.hpp"

#include <fmt/format.h>

#include <map>

#include "kernels/checks/conformance.hpp"

namespace eegsweep::host {

namespace {

/// Adds the check's three cells to `row`. Returns what went wrong, or nothing.
std::optional<std::string> run_check(kernels::Backend& backend, const std::string& kernel,
                                     const kernels::SeededProblems& problems, std::vector<std::string>& row,
                                     const CheckListener& listener) {
  const kernels::CheckSize size = problems.size;
  if (listener) listener(fmt::format("{} at n = {}", kernel, size.n));
  try {
    const kernels::CheckResult check = kernels::check_against_reference(backend, kernel, problems);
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
  // Making the problems takes longer than most checks.
  std::map<std::pair<kernels::Index, kernels::Index>, kernels::SeededProblems> by_size;
  for (const std::string& kernel : kernels::checked_kernels()) {
    for (const kernels::CheckSize size : kernels::sizes_of_every_path(kernel)) {
      const kernels::SeededProblems& problems = by_size.try_emplace({size.n, size.count}, size).first->second;
      if (auto fault = run_check(backend, kernel, problems, cells, listener)) return fault;
    }
  }
  return std::nullopt;
}

SelfTest self_test(kernels::Backend& backend, const CheckListener& listener) {
  const double hard = backend.precision() == kernels::Precision::float64 ? 1e8 : 1e3;
  const std::vector<kernels::CheckSize> sizes{{3, 19}, {22, 9, hard}, {66, 3, 100}};
  SelfTest result{{{"kernel"}, {}}, {}};
  for (const kernels::CheckSize size : sizes)
    result.table.columns.insert(result.table.columns.end(),
                                {fmt::format("error at n={}", size.n), "allowed", "ms"});
  result.table.columns.emplace_back("verdict");
  for (const std::string& kernel : kernels::checked_kernels()) {
    std::vector<std::string>& row = result.table.rows.emplace_back(1, kernel);
    const std::size_t failures_before = result.failures.size();
    for (const kernels::CheckSize size : sizes) {
      if (auto fault = run_check(backend, kernel, kernels::SeededProblems(size), row, listener))
        result.failures.push_back(std::move(*fault));
    }
    row.emplace_back(result.failures.size() == failures_before ? "ok" : "FAILED");
  }
  return result;
}

}  // namespace eegsweep::host
