#pragma once

#include <stdexcept>
#include <string>

namespace eegsweep::host {

/// Input that is refused before anything is computed. The message gives the cause and the remedy.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A line of a sweep file, or the file as a whole if the line is zero.
struct Location {
  std::string file;
  int line = 0;

  [[noreturn]] void refuse(const std::string& problem) const;
};

}  // namespace eegsweep::host
