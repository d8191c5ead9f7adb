#pragma once

#include <string>
#include <string_view>

namespace eegsweep::datasets {

/// What two spellings of one electrode have in common: "Fc5.", "FC5-A1" and "EEG FC5-Ref" give one key,
/// as do "T3" and "T7".
std::string channel_key(std::string_view name);
/// The same, but "C3-A1" and "C3-A2" keep their references, and so stay apart.
std::string signal_key(std::string_view name);
/// Whether the two may be one channel: "C3" may be "C3-A1", but "C3-A2" may not.
bool is_same_channel(std::string_view a, std::string_view b);

/// For messages: without the dots that pad PhysioNet's names.
inline std::string plain_name(const std::string& name) {
  return name.substr(0, name.find_last_not_of('.') + 1);
}

/// False for the names of EOG, ECG, EMG, trigger and other auxiliary channels.
bool is_eeg_name(std::string_view name);

/// Whether it is a place on the head, as "C3" and "Fp1-A2" are, or a numbered input, as "E12" and "Ch 3" are.
bool is_electrode_name(std::string_view name);

/// The unit that ends a name such as "C3 (uV)", or nothing.
std::string_view unit_in_name(std::string_view name);

}  // namespace eegsweep::datasets
