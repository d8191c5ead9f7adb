#pragma once

#include <stdexcept>
#include <string>

#include "datasets/finding.hpp"

namespace eegsweep::host {

/// Input that is refused before anything is computed. The message gives the cause and the remedy.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The kind of every finding that is an error.
constexpr const char* kRefusedInput = "refused-input";

/// The same with all that had been found out about the data by then, which may be the deeper cause.
class Refusal : public InputError {
 public:
  Refusal(const std::string& message, std::vector<datasets::Finding> found)
      : InputError(message), findings(std::move(found)) {}

  std::vector<datasets::Finding> findings;
};

/// A line of a sweep file, or the file as a whole if the line is zero.
struct Location {
  std::string file;
  int line = 0;

  [[noreturn]] void refuse(const std::string& problem) const;
};

/// One line for each, but for many of one kind only the first few and their number.
std::string findings_text(const std::vector<datasets::Finding>& findings, bool with_notes = true);

}  // namespace eegsweep::host
