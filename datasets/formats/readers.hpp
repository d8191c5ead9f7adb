#pragma once

// One function for each format; `open_recording` chooses among them.

#include "datasets/open.hpp"

namespace eegsweep::datasets {

class MatValue;

/// EDF, BDF, and their + forms.
Recording open_edf(const std::filesystem::path& path);
Recording open_gdf(const std::filesystem::path& path, const ReadOptions& options);
Recording open_brainvision(const std::filesystem::path& path);
Recording open_fif(const std::filesystem::path& path);
/// An EEGLAB data set or a competition's file, told apart by their variables.
Recording open_mat(const std::filesystem::path& path, const ReadOptions& options);
Recording open_eeglab(const std::filesystem::path& path, const MatValue& variables);
/// NumPy files and plain MAT arrays.
Recording open_arrays(const std::filesystem::path& path, const ReadOptions& options);
/// CSV and TSV.
Recording open_delimited(const std::filesystem::path& path, const ReadOptions& options);
/// The text form of III IVa and IV 1.
Recording open_berlin_text(const std::filesystem::path& path, const ReadOptions& options);

/// Replaces the recording's events with those of a CSV or TSV file.
void read_event_file(const std::filesystem::path& path, std::optional<int> count_from, Recording& recording);
/// Does nothing unless the recording has a BIDS name.
void apply_bids_sidecars(Recording& recording);
/// Adds an event wherever the channel changes to a code other than zero. Only the bits of `mask` count.
void add_trigger_events(Recording& recording, int channel, std::uint32_t mask);

/// The classes that a competition disclosed later, from `variable` of the user's label file or else of the
/// first of `usual_names` that has it. If there is none, the recording is told which file it wants.
std::optional<std::vector<double>> disclosed_labels(Recording& recording, const ReadOptions& options,
                                                    const std::string& variable,
                                                    const std::vector<std::string>& usual_names, Index cues);

/// The file that `pattern` names beside a recording; see `ReadOptions::label_file`.
std::filesystem::path companion(const std::filesystem::path& recording, std::string pattern);

}  // namespace eegsweep::datasets
