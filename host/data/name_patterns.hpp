#pragma once

// The keys `subject`, `session` and `class`, which find those in a file's name or path.

#include "datasets/recording.hpp"
#include "host/config/specs.hpp"

namespace eegsweep::host {

/// The label of a cue whose class the file does not tell, where none is needed.
constexpr const char* kUnknownClass = "?";

/// The pattern's first group if it has one, and else its whole match. Refuses a malformed pattern, which
/// is the value of `key`.
std::optional<std::string> first_match(const std::string& text, const std::string& pattern, const char* key,
                                       const Origins& origins);

/// Fills in the subject and the session that the file does not state. Refuses a name that a pattern misses.
void identify(const DataSpec& data, const std::string& default_subject, datasets::Recording& recording);
/// The same for a saved model's new recordings, which may be named otherwise. A file that a pattern misses,
/// or whose subject nothing tells, is a session of its own.
void identify_for_model(const DataSpec& data, datasets::Recording& recording);

/// Gives the class in the file's name to each epoch, or to each event that `is_cue`, or else to one new cue
/// at the first sample. A name without a class is refused if one `is_needed`, and else gives `kUnknownClass`.
void take_class_from_name(const DataSpec& data, bool is_needed,
                          const std::function<bool(const datasets::Event&)>& is_cue,
                          datasets::Recording& recording);

}  // namespace eegsweep::host
