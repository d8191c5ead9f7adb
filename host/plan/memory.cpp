#include "host/plan/memory.hpp"

#include <fmt/format.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <fstream>

#include <malloc.h>
#include "datasets/text.hpp"

namespace eegsweep::host {
namespace {

constexpr std::string_view kPrefixes = "kmgt";

double limit_in(const std::filesystem::path& file) {
  double bytes = 0;
  return std::ifstream(file) >> bytes ? bytes : HUGE_VAL;
}

}  // namespace

double control_group_limit(const std::filesystem::path& root) {
  const std::filesystem::path version_2 = root / "sys/fs/cgroup", version_1 = version_2 / "memory";
  // A container sees its own group as the top one.
  double limit = std::min(limit_in(version_2 / "memory.max"), limit_in(version_1 / "memory.limit_in_bytes"));
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    // A line is "number:controllers:path", and names no controller in version 2.
    const std::size_t first = line.find(':'), second = line.find(":/", first + 1);
    if (second == std::string::npos) continue;
    const std::string controllers = ',' + line.substr(first + 1, second - first - 1) + ',';
    for (std::filesystem::path group = line.substr(second + 2); group.has_filename();
         group = group.parent_path()) {
      if (controllers == ",,") limit = std::min(limit, limit_in(version_2 / group / "memory.max"));
      if (controllers.find(",memory,") != std::string::npos)
        limit = std::min(limit, limit_in(version_1 / group / "memory.limit_in_bytes"));
    }
  }
  return limit;
}

double default_memory_budget() {
  const double physical = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
  rlimit address_space{RLIM_INFINITY, RLIM_INFINITY};
  getrlimit(RLIMIT_AS, &address_space);
  return std::min({physical, control_group_limit("/"), static_cast<double>(address_space.rlim_cur)}) / 2;
}

void keep_freed_memory() {
#ifdef M_MMAP_THRESHOLD
  mallopt(M_MMAP_THRESHOLD, 32 << 20);
  mallopt(M_TRIM_THRESHOLD, 256 << 20);
  mallopt(M_TOP_PAD, 32 << 20);
#endif
}

std::string format_bytes(double bytes) {
  const int power = std::clamp(static_cast<int>(std::log2(std::max(1.0, bytes)) / 10), 1, 4);
  const double amount = bytes / std::pow(1024, power);
  return fmt::format("{:.{}f} {}iB", amount, amount < 10 ? 1 : 0, "KMGT"[power - 1]);
}

std::optional<double> parse_bytes(std::string_view text) {
  const std::string lower = datasets::lower_case(datasets::trimmed(text));
  const std::size_t unit = lower.find_first_of(kPrefixes);
  if (unit == std::string::npos) return std::nullopt;
  const std::string rest = lower.substr(unit + 1);
  const auto amount = datasets::parse_number(lower.substr(0, unit));
  if (!amount || *amount <= 0 || !(rest.empty() || rest == "b" || rest == "ib")) return std::nullopt;
  return *amount * std::pow(1024, 1 + kPrefixes.find(lower[unit]));
}

}  // namespace eegsweep::host
