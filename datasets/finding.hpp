#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace eegsweep::datasets {

/// A note says which reading was taken, a warning what is doubtful, and an error why nothing can be scored.
enum class Severity : std::uint8_t { note, warning, error };

const char* name_of(Severity severity);

/// One fact about the user's data or design. docs/findings.md lists the kinds, which scripts rely on.
struct Finding {
  std::string kind;
  Severity severity = Severity::note;
  /// The file, the cause and the remedy.
  std::string message;

  /// As "warning: message".
  std::string line() const;
  bool operator==(const Finding&) const = default;
};

/// Collects findings about files and sessions. Each text goes on from the name of what it is about.
class Findings {
 public:
  void note(const char* kind, const std::string& about, const std::string& text);
  void warn(const char* kind, const std::string& about, const std::string& text);
  /// The finding's message is such a text, or is whole if `about` is empty.
  void add(const std::string& about, const Finding& finding);
  void add(const Findings& others) {
    entries_.insert(entries_.end(), others.entries_.begin(), others.entries_.end());
  }

  /// Warnings first, and kind by kind. Notes that differ only in what they are about are one.
  std::vector<Finding> list() const;

 private:
  std::vector<std::pair<std::string, Finding>> entries_;
};

/// For a message: "a, b and c", or "a, b and 5 more".
std::string listed(const std::vector<std::string>& names, std::size_t most = 6);
/// As "1 trial" or "3 trials".
std::string counted(std::ptrdiff_t count, const char* noun);

}  // namespace eegsweep::datasets
