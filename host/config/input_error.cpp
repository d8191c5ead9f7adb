#include "host/config/input_error.hpp"

namespace eegsweep::host {

void Location::refuse(const std::string& problem) const {
  throw InputError(file + (line > 0 ? ":" + std::to_string(line) : "") + ": " + problem);
}

}  // namespace eegsweep::host
