#include "host/config/settings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

namespace eegsweep::host {

Interval span_of(const std::vector<Interval>& intervals) {
  return {std::ranges::min(intervals, {}, &Interval::low).low,
          std::ranges::max(intervals, {}, &Interval::high).high};
}

std::string to_string(const Value& value) {
  if (const auto* flag = std::get_if<bool>(&value)) return *flag ? "true" : "false";
  if (const auto* number = std::get_if<double>(&value)) return fmt::format("{}", *number);
  if (const auto* range = std::get_if<Interval>(&value))
    return fmt::format("[{}, {}]", range->low, range->high);
  return std::get<std::string>(value);
}

const Value& Settings::at(std::string_view key) const {
  const auto found = values_.find(key);
  if (found == values_.end())
    throw std::logic_error(fmt::format("a stage read \"{}\" without declaring it", key));
  return found->second;
}

}  // namespace eegsweep::host
