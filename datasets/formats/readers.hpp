#pragma once

// One function for each format; `open_recording` chooses among them.

#include "datasets/binary_file.hpp"
#include "datasets/open.hpp"

namespace eegsweep::datasets {

class MatValue;

/// How files begin.
constexpr std::string_view kFifMagic("\0\0\0\x64\0\0\0\x1f", 8), kGzipMagic = "\x1f\x8b";
inline bool is_edf(std::string_view start) {
  return start.starts_with("0 ") || start.starts_with("\377BIOSEMI");
}

/// EDF, BDF, and their + forms.
Recording open_edf(const BinaryFile& file);
Recording open_gdf(const BinaryFile& file, const ReadOptions& options);
Recording open_brainvision(const std::filesystem::path& path);
/// With the files that it goes on in. Any may be gzipped.
Recording open_fif(const std::filesystem::path& path);
Recording open_xdf(const BinaryFile& file, const ReadOptions& options);
Recording open_bci2000(const BinaryFile& file, const ReadOptions& options);
/// Neuroscan's continuous format.
Recording open_cnt(const BinaryFile& file);
/// Any of the next four or plain arrays, told apart by their variables.
Recording open_mat(const std::filesystem::path& path, const ReadOptions& options);
Recording open_eeglab(const std::filesystem::path& path, const MatValue& variables);
/// `name` is the variable that holds the structure.
Recording open_fieldtrip(const std::filesystem::path& path, const MatValue& variables,
                         const std::string& name, const ReadOptions& options);
/// The imagery sets of Graz, as BNCI Horizon publishes them.
Recording open_horizon(const std::filesystem::path& path, const MatValue& cells);
/// III IVa and IV 1, as MAT and as text.
Recording open_berlin_mat(const std::filesystem::path& path, const MatValue& root,
                          const ReadOptions& options);
Recording open_berlin_text(const std::filesystem::path& path, const ReadOptions& options);
/// NumPy files and plain MAT arrays.
Recording open_arrays(const std::filesystem::path& path, const ReadOptions& options);
/// CSV and TSV, and the text that devices write.
Recording open_delimited(const BinaryFile& file, const ReadOptions& options);

/// Both do nothing unless the recording has a BIDS name. The first applies all but its events.
void apply_bids_sidecars(Recording& recording);
std::optional<std::filesystem::path> bids_event_file(const std::filesystem::path& recording);

/// The classes that a competition disclosed later, from `variable` of the user's label file or else of the
/// first of `usual_names` that has it. If there is none, the recording is told which file it wants.
std::optional<std::vector<double>> disclosed_labels(Recording& recording, const ReadOptions& options,
                                                    const std::string& variable,
                                                    const std::vector<std::string>& usual_names, Index cues);
/// Refuses a label file that contradicts a class that the recording gives.
[[noreturn]] void refuse_disclosed_label(const Recording& recording, Index cue);
/// The name of class `label`, counted from 1, in one spelling for all competitions.
std::string competition_class(const std::vector<std::string>& classes, double label,
                              const std::filesystem::path& path);

/// The file that `pattern` names beside a recording; see `ReadOptions::label_file`.
std::filesystem::path companion(const std::filesystem::path& recording, std::string pattern);

}  // namespace eegsweep::datasets
