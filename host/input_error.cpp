#include "host/input_error.hpp"

#include <fmt/format.h>

namespace eegsweep::host {

void Location::refuse(const std::string& problem) const {
  throw InputError(line > 0 ? fmt::format("{}:{}: {}", file, line, problem)
                            : fmt::format("{}: {}", file, problem));
}

}  // namespace eegsweep::host
